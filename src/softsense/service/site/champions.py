"""Keeping each sensor's order up to date with the registry, without ever holding up a step."""

import asyncio

from softsense.registry.looks import Missing, Question, look, standing
from softsense.service.config import Site
from softsense.service.site.order import Order

COPIES = ".models"
# A glance at a registry's file costs nothing. Anything more starts a process that imports MLflow.
GLANCE_S, LOOK_S = 10.0, 120.0


async def follow(site: Site, orders: list[Order], answered: asyncio.Event) -> None:
    """Runs until it is cancelled. `answered` is set after the first look."""
    asked = {str(place): order for place, order in enumerate(orders)}
    references = {key: order.reference for key, order in asked.items() if order.reference}
    question = Question(root=site.project, copies=site.state / COPIES, references=references)
    seen = None
    try:
        while references:
            present = await asyncio.to_thread(standing, site.project)
            if present is None or present != seen:
                answers = await look(question)
                for key, answer in answers.items():
                    asked[key].answer = answer
                down = any(isinstance(answer, Missing) and answer.down for answer in answers.values())
                seen = None if down else present
                answered.set()
            await asyncio.sleep(site.registry_poll_s or (LOOK_S if seen is None else GLANCE_S))
    finally:
        answered.set()
