# NOT BUILT: this recipe has never been run through BitBake. It needs Yocto 5.0 (scarthgap) or
# later, meta-python, and systemd in DISTRO_FEATURES.
SUMMARY = "Userspace daemon for LCD backlights"
LICENSE = "MIT"
LIC_FILES_CHKSUM = "file://LICENSE;md5=08aa6e35c2ff1c9fdc4479f894d52aa4"

# Make the archive with "python3 -m build --sdist", and put it in files/ beside this recipe.
SRC_URI = "file://backlightd-${PV}.tar.gz"

inherit features_check python_hatchling systemd useradd

REQUIRED_DISTRO_FEATURES = "systemd"
SYSTEMD_SERVICE:${PN} = "backlightd.service"

USERADD_PACKAGES = "${PN}"
USERADD_PARAM:${PN} = "--system --user-group --no-create-home --home-dir / --shell /sbin/nologin backlightd"

do_install:append() {
    install -D -m 0644 -t ${D}${systemd_system_unitdir} ${S}/systemd/*.service
    install -D -m 0644 -t ${D}${nonarch_base_libdir}/udev/rules.d ${S}/systemd/*.rules
    install -D -m 0644 -t ${D}${datadir}/dbus-1/system.d ${S}/dbus/*.conf
    install -D -m 0644 -t ${D}${datadir}/dbus-1/system-services ${S}/dbus/*.service
    install -D -m 0644 -t ${D}${datadir}/polkit-1/rules.d ${S}/dbus/*.rules
    install -D -m 0644 -t ${D}${nonarch_libdir}/backlightd ${S}/systemd/*.sh
    install -d ${D}${sysconfdir}/backlightd
}

FILES:${PN} += "${systemd_system_unitdir} ${nonarch_base_libdir}/udev ${datadir}/dbus-1"
FILES:${PN} += "${datadir}/polkit-1 ${nonarch_libdir}/backlightd"

# The udev rule for PWM uses find's "-exec ... +", which BusyBox may be built without.
# BusyBox's grep cannot search a configuration in UTF-16.
RDEPENDS:${PN} = " \
    dbus \
    findutils \
    grep \
    python3-dbus-next \
    python3-modules \
    python3-smbus2 \
    python3-systemd \
"
# backlightd-sysfs --mount also needs fuse3-utils, from meta-filesystems.
RRECOMMENDS:${PN} = "kernel-module-i2c-dev python3-dbus-fast"
