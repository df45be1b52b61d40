"""Debian's GNOME Shell, with the two settings daemons that deal with brightness."""

import json
import shutil

from evdev.ecodes import KEY_BRIGHTNESSUP

SHELL = ("org.gnome.Shell", "/org/gnome/Shell", "org.gnome.Shell")
POWER = "org.gnome.SettingsDaemon.Power"
DISPLAYS = "org.gnome.Mutter.DisplayConfig"
# Unsafe mode lets the tests ask where things are on the screen. They move nothing that way.
SCRIPT = """
gsettings set org.gnome.desktop.interface enable-animations false
gsettings set org.gnome.desktop.session idle-delay 0
gsettings set org.gnome.shell welcome-dialog-last-shown-version 999
(
    until [ -e $XDG_RUNTIME_DIR/shell-is-up ]; do sleep 1; done
    export WAYLAND_DISPLAY=wayland-0
    /usr/libexec/gsd-power &
    /usr/libexec/gsd-media-keys
) &
exec gnome-shell --wayland --no-x11 --unsafe-mode
"""
MENU = "Main.panel.statusArea.quickSettings"
BRIGHTNESS = f"{MENU}._brightness.quickSettingsItems[0]"
SLIDER = f"{BRIGHTNESS}.slider"


class Gnome:
    def __init__(self, session, hands):
        self._session, self._hands = session, hands
        session.log_in(SCRIPT, XDG_SESSION_TYPE="wayland", XDG_CURRENT_DESKTOP="GNOME")
        self.wait_until("!Main.layoutManager._startingUp")
        # Any sooner, and on a busy host the daemons' calls to the shell could time out.
        (session.runtime / "shell-is-up").touch()

    def ask(self, expression):
        """The value of a JavaScript expression in the shell, or None."""
        reply = self._session.busctl("--json=short", "call", *SHELL, "Eval", "s", expression)
        succeeded, value = json.loads(reply)["data"] if reply else (False, "")
        return json.loads(value) if succeeded and value else None

    def wait_until(self, expression):
        return self._session.wait_until(lambda: self.ask(expression), expression)

    def wait_for_keys(self):
        """Until gsd-power is on the bus, and gsd-media-keys has claimed the brightness keys."""
        xkb_code = KEY_BRIGHTNESSUP + 8
        self.wait_until(f"global.display.get_keybinding_action({xkb_code}, 0)")
        self._session.wait_until(lambda: self.percent is not None, "gsd-power")

    @property
    def percent(self):
        """The brightness as gsd-power has it: -1 without a backlight."""
        power = (POWER, "/" + POWER.replace(".", "/"), f"{POWER}.Screen")
        reply = self._session.busctl("get-property", *power, "Brightness")
        return int(reply.removeprefix("i ")) if reply else None

    def open_menu(self):
        """Click on the top bar's right end."""
        self._point_at(MENU, 0.5)
        self._hands.button(1, 0)
        self.wait_until(f"{MENU}.menu.isOpen")

    def drag_slider(self, start, end):
        """`start` and `end` are shares of the slider's length."""
        self._point_at(SLIDER, start)
        self._hands.button(1)
        self.wait_until(f"{SLIDER}._dragging")
        self._point_at(SLIDER, end)
        self._hands.button(0)
        self.wait_until(f"!{SLIDER}._dragging")

    def blank(self, is_blanked):
        """As gsd-power does when the session is idle. Mode 3 is DPMS off."""
        screen = (DISPLAYS, "/" + DISPLAYS.replace(".", "/"), DISPLAYS)
        self._session.busctl("set-property", *screen, "PowerSaveMode", "i", str(3 * is_blanked))

    def save_screenshot(self, path):
        file = self._session.runtime / "screen.png"
        camera = (SHELL[0], f"{SHELL[1]}/Screenshot", f"{SHELL[2]}.Screenshot")
        self._session.busctl("call", *camera, "Screenshot", "bbs", "true", "false", file)
        shutil.copy(file, path)

    def _point_at(self, actor, share):
        self.wait_until(f"{actor}.mapped && {actor}.has_allocation()")
        left, top, width, height = self.ask(
            f"[...{actor}.get_transformed_position(), ...{actor}.get_transformed_size()]"
        )
        x, y = round(left + share * width), round(top + height / 2)
        self._hands.point(x, y)
        self.wait_until(f"(([x, y]) => Math.hypot(x - {x}, y - {y}) < 3)(global.get_pointer())")
