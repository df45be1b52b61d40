"""A made-up summer day, as a trace. The README's picture is:

python scripts/day.py >day.csv
backlightctl replay examples/automatic.toml day.csv -o docs/images/day.png
"""

import math
import random

HOUR_S = 3600


def sun(hour: float) -> float:
    return max(math.sin((hour - 6) / 14 * math.pi), 0)


def trace() -> str:
    chance, clouds, lines = random.Random(1), 1.0, ["seconds,lux,celsius"]
    for at_s in range(0, 24 * HOUR_S + 1, 60):
        hour = at_s / HOUR_S
        if chance.random() < 0.03:
            clouds = chance.choice((1, 1, 0.3))
        lamp_lux = 40 if 19.5 < hour < 23 else 0.5
        lux = (lamp_lux + 9000 * clouds * sun(hour) ** 3) * chance.uniform(0.9, 1.1)
        lines.append(f"{at_s},{lux:.1f},{35 + 48 * sun(hour - 1) ** 4:.1f}")
    return "\n".join(lines)


if __name__ == "__main__":
    print(trace())
