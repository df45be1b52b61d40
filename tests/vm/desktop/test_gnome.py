"""GNOME's own keys and slider, from the kernel's input events to the PWM pin."""

from pathlib import Path

import pytest

from tests.vm.desktop.gnome import BRIGHTNESS, SLIDER, Gnome
from tests.vm.desktop.seat import DOWN, UP
from tests.vm.guest.bridge import TREE
from tests.vm.guest.panel import panel_percent
from tests.vm.guest.recipes import DESKTOP, WIRED_DESKTOP, follow, level_percent
from tests.vm.guest.shell import run
from tests.vm.guest.timeline import PwmState


def test_keys_slider_and_blanking_reach_the_pin(module, bridge, board, service, session, hands):
    """The desktop's recipe. The module is in place already: test_new_user.py has DKMS build it."""
    follow(WIRED_DESKTOP, DESKTOP.commands, stand_ins="apt() { :; }")
    gnome = Gnome(session, hands)
    gnome.wait_for_keys()
    session.wait_for(lambda: level_percent(board), 50)

    # GNOME's step is a twentieth of the range.
    hands.tap(UP)
    session.wait_for(lambda: level_percent(board), 55)
    hands.tap(DOWN)
    session.wait_for(lambda: level_percent(board), 50)

    gnome.open_menu()
    gnome.drag_slider(0.5, 0.75)
    # The handle's own width shortens its travel.
    session.wait_for(lambda: level_percent(board), pytest.approx(75, abs=3))
    gnome.save_screenshot("/results/gnome.png")

    service.backlight("lcd").call("SetBrightness", "u", 200)
    gnome.wait_until(f"Math.abs({SLIDER}.value - 0.2) < 0.015")
    session.wait_for(lambda: level_percent(board), 20)

    for is_blanked, percent in ((True, 0), (False, 20)):
        gnome.blank(is_blanked)
        session.wait_for(lambda: level_percent(board), percent)


def test_without_the_module_they_do_not(timeline, bridge, board, session, hands):
    bridge.start()
    assert (TREE / "panel").exists()
    assert Path("/sys/class/leds/backlightd:panel:lcd").exists()
    earlier = timeline.events(PwmState)
    gnome = Gnome(session, hands)
    gnome.wait_for_keys()
    assert gnome.percent == -1

    def complaints():
        return run("journalctl", f"_UID={session.uid}", "--output=cat").stdout.count(
            "Failed to set new screen percentage"
        )

    before = complaints()
    hands.tap(UP)
    session.wait_until(lambda: complaints() > before, "GNOME to find no use for the key")
    gnome.open_menu()
    assert gnome.ask(f"{BRIGHTNESS}.visible") is False
    assert timeline.events(PwmState) == earlier
    assert panel_percent(board) == pytest.approx(40)
