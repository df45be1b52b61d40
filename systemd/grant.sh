# shellcheck shell=sh
# Gives the backlightd user the devices that the configuration chooses, and takes back any others.
# usage: grant.sh [kernel] [keys] [idle] [--or-owned]
#
# All that this script adds is speed: Python starts only if the configuration has one of the given
# words or, with --or-owned, if the user owns a device that it may have to give back.

# Outside comments, and allowing for lines that end in CR and the zero bytes of UTF-16 and UTF-32.
mentions() {
    gap='.{0,3}' pattern='' rest=$1
    while [ "$rest" ]; do
        pattern=${pattern:+$pattern$gap}${rest%"${rest#?}"}
        rest=${rest#?}
    done
    grep -qsaiE "(^|[[:cntrl:]])[^#]*$pattern" /etc/backlightd/backlightd.toml
}

owns() {
    [ "$(find "$@" -user backlightd 2>/dev/null)" ]
}

lights=
for word; do
    case $word in
    kernel) lights=yes && mentions kernel ;;
    --or-owned)
        owns /dev/input ||
            { [ "$lights" ] && owns /sys/class/backlight/*/brightness /sys/class/leds/*/brightness; }
        ;;
    *) mentions "$word" ;;
    esac && exec /usr/bin/backlightd-keys --grant --quick
done
exit 0
