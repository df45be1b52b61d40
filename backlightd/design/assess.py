"""Running every check that applies to one backlight or group."""

from backlightd.catalog import part
from backlightd.config.board import Board
from backlightd.core.settings import Settings
from backlightd.design.group import review_group
from backlightd.design.light import review_light
from backlightd.design.review import Review


def assess(settings: Settings, board: Board) -> Review:
    review = Review(settings, board)
    if settings.chip.members:
        review_group(review)
        return review
    review_light(review)
    if limits := part(settings.wiring.chip, "limits"):
        limits.review_chip(review, settings.chip)
    else:
        review.cannot("the datasheet's limits", "none are known for this chip")
    return review
