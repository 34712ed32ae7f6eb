"""The month, as threads that run side by side. Terminals learn each day's news when they call that night."""

from cardsys.demo.clock import Thread
from cardsys.demo.story import cards, counter, finance, gates, limits, online, routine, subsidies, tills
from cardsys.demo.world import World


def threads(world: World) -> list[Thread]:
    chapters = limits, subsidies, cards, counter, online, tills, finance, gates, routine
    return [thread(world) for chapter in chapters for thread in chapter.THREADS]
