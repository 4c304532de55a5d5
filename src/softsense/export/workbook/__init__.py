"""The linear form as a workbook with live formulas."""
