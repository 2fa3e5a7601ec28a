# shellcheck shell=bash
# shellcheck disable=SC2034 # read by the scripts that source this
# The two partitions of a Raspberry Pi image.

export MTOOLS_SKIP_CHECK=1

# Sets BOOT_OFFSET, ROOT_OFFSET and ROOT_END, in bytes. Fails on any other layout.
read_layout() {
    local table pattern='start=([0-9]+),size=([0-9]+),type='
    table=$(sfdisk --dump "$1" 2>/dev/null | grep -o ': start=.*' | tr -d ' \n') || return
    [[ $table =~ ^:${pattern}[bce](,bootable)?:${pattern}83$ ]] || return
    BOOT_OFFSET=$((BASH_REMATCH[1] * 512))
    ROOT_OFFSET=$((BASH_REMATCH[4] * 512))
    ROOT_END=$((ROOT_OFFSET + BASH_REMATCH[5] * 512))
}

# on_boot IMAGE COMMAND ARGUMENT...: mtools on the boot partition, as not every kernel has FAT.
on_boot() { "$2" -i "$1@@$BOOT_OFFSET" "${@:3}" </dev/null; }
