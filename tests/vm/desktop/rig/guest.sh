# The guest with a screen. tests/vm/run sources this file.

# usage: choose_desktop_guest --gnome|--desktops
# Sets what tests/vm/run boots: root, machine, and the tests that run by default.
choose_desktop_guest() {
    local here=tests/vm/desktop/rig packages
    packages=$(sed 's/#.*//' $rig/debian-packages.txt $here/gnome-packages.txt | xargs)
    default_tests=tests/vm/desktop/test_gnome.py
    if [ "$1" = --desktops ]; then
        packages+=" $(sed 's/#.*//' $here/other-packages.txt | xargs) linux-headers-$release"
        default_tests=tests/vm/desktop
    fi
    root=$(cached vm-desktop "$(digest - $here/build-root <<<"$packages")" \
        $here/build-root "$packages")
    # Mesa's software renderer needs SSE4.
    machine=(-cpu Nehalem -m 2048 -device bochs-display,xres=800,yres=480)
}
