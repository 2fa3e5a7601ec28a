#!/bin/bash
# Stands in for `chroot ROOT COMMAND...` on a root that has no programs, and logs each call.
# Tools that can work on a folder are the real ones; apt, pip and the hardware are acted.
root=$1
shift
echo "$*" >>"$root/../calls"
[[ -z $FAIL_ON || $* != *"$FAIL_ON"* ]] || exit 1
case $* in
"apt-get install"*)
    printf 'Package: %s\nStatus: install ok installed\nVersion: 1\nArchitecture: all\n\n' "${@:5}" \
        >>"$root/var/lib/dpkg/status"
    ;;
"python3 -m venv"*) install -D /dev/null "$root${*: -1}/bin/edge-doa" ;;
*"/pip "*" wheel "*) install -D /dev/null "$root${*: -2:1}/edge_doa-0-py3-none-any.whl" ;;
systemd-sysusers*) systemd-sysusers --root="$root" "$root$2" ;;
"systemctl enable"* | "systemctl disable"*) systemctl --root="$root" "${@:2}" ;;
userdel*) userdel --prefix "$root" "$2" ;;
ln*) ln -sf "$3" "$root$4" ;;
dtc*) "${@:1:$#-1}" "$root${*: -1}" ;;
uname*) echo "$RUNNING_KERNEL" ;;
i2cdetect*) [[ $I2C_ADDRESSES == *"${4#0x}"* ]] && echo "${4:2:1}0:    ${4#0x}" || echo "${4:2:1}0:    --" ;;
esac
