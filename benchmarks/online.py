"""Times online purchases from 16 tills through `cardsys serve`, beside django-hordak, in one run on one PostgreSQL.

Exits non-zero where the target is missed, a purchase is not approved, or the books differ from what was bought.
Run it with scripts/benchmark online.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path
from statistics import median, quantiles

from buyers import MOST_PURCHASES_A_CARD, Buyers, buy
from measuring import Server, hordak
from offices import start_django
from operating import set_limits
from servers import serving

LEAST_RATIO = 0.4
TILLS = 16
# Each thread of the server connects to the database at its first request.
PURCHASES_TO_WARM_UP = 10 * TILLS
IDLE_PURCHASES = 5 * TILLS


def main(options: argparse.Namespace, folder: Path) -> bool:
    """Set up a campus with every kind of spending limit, and measure."""
    if (
        PURCHASES_TO_WARM_UP + IDLE_PURCHASES + options.rounds * options.purchases
        > MOST_PURCHASES_A_CARD * options.cards
    ):
        sys.exit(f"A card may buy {MOST_PURCHASES_A_CARD} times in a meal period. Give more --cards.")
    server = Server(folder)
    server.copy("template0", "cardsys")
    server.use("cardsys")
    start_django()
    buyers = Buyers.of_a_new_campus(options.seed, cards=options.cards, tills=TILLS)
    set_limits(folder)
    server.execute("VACUUM ANALYZE", "cardsys")

    hordak_rates, rates, busy = [], [], []
    with serving(folder) as port:
        buy(port, buyers.senders(PURCHASES_TO_WARM_UP))
        idle = [seconds for sender in buyers.senders(IDLE_PURCHASES) for seconds in buy(port, [sender])]
        # In turn, and the median of each, since the machine's speed changes by the minute.
        for _round in range(options.rounds):
            hordak_rates.append(hordak(server))
            senders, started = buyers.senders(options.purchases), time.perf_counter()
            busy += buy(port, senders)
            rates.append(options.purchases / (time.perf_counter() - started))
            print(f"round           hordak {hordak_rates[-1]:,.0f} a second, cardsys {rates[-1]:,.0f}", flush=True)

    ratio, is_right = median(rates) / median(hordak_rates), buyers.is_right()
    print(f"purchases       {len(busy):,} from {TILLS} tills, on {options.cards:,} cards")
    print(f"balances        {'as the holders truly bought' if is_right else 'WRONG'}")
    print(f"idle answer     median {median(idle) * 1000:.1f} ms")
    print(f"busy answer     median {median(busy) * 1000:.0f} ms, 99% within {quantiles(busy, n=100)[-1] * 1000:.0f} ms")
    print(f"cardsys serve   {median(rates):,.0f} a second")
    print(f"django-hordak   {median(hordak_rates):,.0f} a second")
    print(f"ratio           {ratio:.2f} (at least {LEAST_RATIO})")
    return is_right and ratio >= LEAST_RATIO


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--purchases", type=int, default=2000, help="in each round")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--cards", type=int, default=5000)
    parser.add_argument("--seed", type=int, default=1)
    scratch = tempfile.TemporaryDirectory(prefix="cardsys-online-")  # It outlasts the database that is in it.
    sys.exit(0 if main(parser.parse_args(), Path(scratch.name)) else 1)
