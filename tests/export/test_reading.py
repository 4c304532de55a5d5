"""What an engineer, or a compiler, sees in an export."""

import re
import shutil
import subprocess
from dataclasses import replace

import pytest
from sklearn.linear_model import Ridge

from softsense.export.python import python_source
from softsense.export.st.block import function_block
from softsense.export.st.spelling import comment, identifier
from softsense.features import Feature, FeatureSet
from softsense.models import SoftSensor
from support.exported.cases import Case, case, plant, timed_log
from support.exported.knowing import (
    every_step,
    grades_blended,
    plain_composite,
    plain_fence,
    plain_grades,
    plain_runs,
)
from support.exported.st_interpreter import Block

SPELT = {
    "Расход щёлочи": "Raskhod_shchelochi",
    "Θερμοκρασία": "Thermokrasia",
    "ΔP [µbar]": "DeltaP_mubar",
    "Température °C": "Temperature_C",
    "Größe Øl": "Grosse_Ol",
    "온도": "ondo",
    "タンク1": "tanku1",
    "温度 T9": "T9",
}
# MinGW's math.h and windef.h have these, which glibc's headers lack.
WINDOWS_MACROS = "HUGE DOMAIN SING OVERFLOW UNDERFLOW TLOSS PLOSS IN OUT NEAR FAR CONST OPTIONAL ERROR DELETE"


@pytest.mark.parametrize("make", [plain_grades, plain_fence])
def test_a_plain_five_term_export_fits_on_a_page(make):
    form = case(make).form
    assert (len(form.terms), len(form.grades.codes), len(form.calculated)) == (5, 3, 1)
    block, program = function_block(form), python_source(form)
    assert len(block.splitlines()) <= 80
    assert len(program.splitlines()) < 100
    assert max(map(len, (block + program).splitlines())) <= 170
    for source in (block, program):
        assert "temperature [°C], filter 2 min, 4 min ago" in source
        assert source.count("Left out") == 1
        assert not re.search(r"\d{11}", source)


@pytest.mark.parametrize("make", [plain_grades, plain_runs])
def test_a_plain_block_is_wired_as_the_full_one_is(make):
    def interface(one):
        source = function_block(one.form)
        block, outputs = Block(source), re.search("VAR_OUTPUT(.*?)END_VAR", source, re.DOTALL)[1].upper()
        outputs = re.findall(r"\w+", re.sub(r"\(\*.*?\*\)", "", outputs))
        types = {name: block.types[name] for name in [*block.inputs, *outputs] if name in block.types}
        return re.search(r"FUNCTION_BLOCK \w+", source)[0], block.inputs, types

    assert interface(case(make)) == interface(replace(case(make), plain=False))


@pytest.mark.parametrize("plain", [False, True])
def test_names_in_other_scripts_stay_readable(plain):
    history, lab = plant(list(SPELT), timed=False, seed=0)
    rules = FeatureSet(features=[Feature(tag=tag) for tag in SPELT])
    form = Case(SoftSensor.fit(history, lab.rename("Чистота"), rules, Ridge()), history, [], plain).form
    block, program = function_block(form), python_source(form)
    Block(block)
    assert "FUNCTION_BLOCK SoftSensor_Chistota" in block
    for at, (tag, spelt) in enumerate(SPELT.items(), 1):
        assert re.search(rf"in{at}_{spelt} : LREAL;.*\(\* {re.escape(tag)} \*\)", block)
        assert repr(tag) in program
    assert identifier("in1", "温度") == "in1"


def test_a_comment_keeps_a_product_and_nothing_that_could_end_it():
    assert comment("x = a * b*c") == "x = a * b*c"
    assert not re.search(r"\(\*|\*\)|/\*|\*/|//|[{}\uff0a]", comment("(**) /**/ /// {a} \uff0a)"))


@pytest.mark.skipif(not shutil.which("cpp"), reason="needs a C preprocessor")
def test_no_name_in_a_block_is_a_c_macro():
    """matiec puts every name in capitals, and compiles it as C."""
    headers = ["math", "complex", "float", "limits", "stdint", "stdio", "stdlib", "time", "errno", "signal"]
    included = "".join(f"#include <{name}.h>\n" for name in headers)
    done = subprocess.run(["cpp", "-dM"], input=included, capture_output=True, text=True, check=True)
    macros = {*re.findall(r"#define (\w+)", done.stdout), *WINDOWS_MACROS.split()}
    for make in (timed_log, every_step, grades_blended, plain_composite, plain_runs):
        assert not macros & set(Block(function_block(case(make).form)).types)
