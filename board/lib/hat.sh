# shellcheck shell=bash
# Which HAT there is, whether it can work here, and its overlay and kernel modules.
# The 2-Mics codecs are in the stock kernel. The AC108's driver is another project's: it is
# checked against each kernel, and copied in if given ready-built, but never fetched or built.

HATS=(none respeaker-2mic-v1 respeaker-2mic-v2 respeaker-4mic respeaker-4mic-linear respeaker-6mic)
AC108_MODULES=(snd-soc-ac108 snd-soc-seeed-voicecard)
MODULES_FILE=/etc/modules-load.d/edge-doa.conf
declare -A MODULE_SOURCES=() # KERNEL/MODULE -> file in --driver

has_ac108() { [[ $HAT == respeaker-[46]mic* ]]; }

ac108_overlay() {
    if [[ $HAT == respeaker-4mic ]]; then say 4mic; else say 8mic; fi
}

answers_on_i2c() {
    local table
    table=$(on_target i2cdetect -y 1 "0x$1" "0x$1" 2>/dev/null) && [[ $table =~ \ ($1|UU) ]]
}

# Asks the codecs' I2C addresses. The two 8-channel kits look alike.
detect_hat() {
    if [[ ! -e $ROOT/dev/i2c-1 ]]; then
        if ((DRY_RUN)); then
            say "would turn I2C on and look for a HAT"
            return
        fi
        { on_target dtparam i2c_arm=on && on_target modprobe i2c-dev && on_target udevadm settle; } ||
            TO_DO+=("I2C is off, so no HAT could be seen. If one is fitted, restart and run this again.")
    fi
    if answers_on_i2c 3b; then
        if answers_on_i2c 35; then
            HAT=respeaker-6mic
            TO_DO+=("If this is the 4-Mic Linear kit, set array.preset to respeaker-4mic-linear.")
        else
            HAT=respeaker-4mic
        fi
    elif answers_on_i2c 1a; then
        HAT=respeaker-2mic-v1
    elif answers_on_i2c 18; then
        HAT=respeaker-2mic-v2
    fi
    say "HAT found: ${HAT:-none}. If that is wrong, run this again with --hat."
}

# The kernels that must have the driver, one a line.
kernels() {
    local installed running
    installed=$(find "$ROOT/usr/lib/modules" -mindepth 2 -maxdepth 2 -name kernel -printf '%h\n' |
        sed 's|.*/||' | sort -V)
    if is_running; then
        running=$(on_target uname -r)
        # The newest of its kind takes over at the next restart.
        { say "$running" && sed -n "/-${running##*-}\$/p" <<<"$installed" | tail -n 1; } | uniq
    else
        sed '/2712$/d' <<<"$installed" # the Pi 5's
    fi
}

has_modules() {
    local name
    for name in "${AC108_MODULES[@]}"; do
        [[ -v MODULE_SOURCES[$1/$name] ||
            $(find "$ROOT/usr/lib/modules/$1" -name "$name.ko*" 2>/dev/null) ]] || return 1
    done
}

driver_advice() {
    local major minor
    IFS=.+- read -r major minor _ <<<"$1"
    if ((major * 100 + minor > 614)); then
        say "github.com/HinTak/seeed-voicecard had no branch past v6.14 when this was written:" \
            "look for v$major.$minor or its pull request 48, or use a 6.12 kernel."
    else
        say "Install branch v$major.$minor of github.com/HinTak/seeed-voicecard as its README says;" \
            "another branch may not build."
    fi
}

# Sorts the modules in --driver by the kernel that each says it was built for.
read_driver() {
    local name file kernel wanted offered=() usable=0
    wanted=$(kernels)
    for name in "${AC108_MODULES[@]}"; do
        while IFS= read -r -d '' file; do
            kernel=$(xz -dcf "$file" | LC_ALL=C grep -aoP 'vermagic=\K[\w.+~-]+') ||
                refuse "$file is not a kernel module. Copy it again."
            offered+=("$name for $kernel")
            if grep -qxF -e "$kernel" <<<"$wanted"; then MODULE_SOURCES[$kernel/$name]=$file; fi
        done < <(find -H "$DRIVER" \( -name "$name.ko" -o -name "$name.ko.xz" \) -type f -print0)
    done
    for kernel in $wanted; do
        [[ -v MODULE_SOURCES[$kernel/${AC108_MODULES[0]}] ]] && has_modules "$kernel" && usable=1
    done
    ((usable)) || refuse "$DRIVER must hold ${AC108_MODULES[*]}, built for ${wanted//$'\n'/ or }." \
        "It has: ${offered[*]:-no built module}. $(driver_advice "${wanted##*$'\n'}")"
    [[ -f $DRIVER/seeed-$(ac108_overlay)-voicecard.dtbo ]] ||
        refuse "$DRIVER lacks seeed-$(ac108_overlay)-voicecard.dtbo. Copy it from the driver."
}

# Refuses what cannot work, before anything is changed.
check_hat() {
    if has_ac108 && [[ $MODEL =~ Pi\ (Compute\ Module\ )?5 ]]; then
        refuse "$HAT cannot work on a $MODEL: its AC108 needs an I2S mode that this board lacks." \
            "Use a Pi 4, 3 or Zero 2 W; or a USB array, with --hat none."
    fi
    [[ $DRIVER ]] || return 0
    has_ac108 || refuse "--driver is for the 4-Mic and 6-Mic HATs. Name yours with --hat."
    [[ -d $DRIVER ]] || refuse "--driver needs a folder, and $DRIVER is none."
    read_driver
}

# The driver's own boot service, or a line of the user's, may already load an overlay.
has_other_overlay() {
    compgen -G "$ROOT/etc/systemd/system/*.wants/seeed-voicecard.service" >/dev/null ||
        grep -qE '^dtoverlay=(seeed-.mic|respeaker-|wm8960)' "$ROOT$BOOT/config.txt"
}

install_ac108() {
    local key kernel before
    for kernel in $(kernels); do
        before=${#CHANGED[@]}
        for key in "${!MODULE_SOURCES[@]}"; do
            [[ $key == "$kernel"/* ]] || continue
            put "/usr/lib/modules/$kernel/updates/edge-doa/${key#*/}.ko" \
                < <(xz -dcf "${MODULE_SOURCES[$key]}")
        done
        ((before == ${#CHANGED[@]})) || run depmod "$kernel"
        has_modules "$kernel" ||
            TO_DO+=("The HAT cannot record on kernel $kernel, which has no AC108 driver. $(
                driver_advice "$kernel")")
    done
    [[ -z $DRIVER ]] || put "$MODULES_FILE" < <(printf '%s\n' "${AC108_MODULES[@]}")
    is_running || warn "$HAT cannot work on a Pi 5. Use this image on a Pi 4, 3 or Zero 2 W."
}

# Sets OVERLAY to the name that config.txt must load, if any.
install_hat() {
    OVERLAY=""
    if has_ac108; then install_ac108; else remove_modules; fi
    if [[ $HAT == none ]] || has_other_overlay; then
        return
    elif has_ac108; then
        local theirs ours
        theirs=${DRIVER:-$ROOT$BOOT/overlays}/seeed-$(ac108_overlay)-voicecard.dtbo
        ours=edge-doa-$(ac108_overlay)
        [[ ! -f $theirs ]] || put "$BOOT/overlays/$ours.dtbo" <"$theirs"
        [[ ! -f $theirs && ! -f $ROOT$BOOT/overlays/$ours.dtbo ]] || OVERLAY=$ours
    else
        OVERLAY=edge-doa-${HAT#respeaker-}
        if ((DRY_RUN)); then
            say "would compile: $BOOT/overlays/$OVERLAY.dtbo"
            return
        fi
        on_target dtc -@ -O dtb "$SOURCE/board/overlays/${HAT#respeaker-}.dts" >"$SCRATCH/overlay"
        put "$BOOT/overlays/$OVERLAY.dtbo" <"$SCRATCH/overlay"
    fi
}

remove_modules() {
    local folder
    remove "$MODULES_FILE"
    for folder in "$ROOT"/usr/lib/modules/*/updates/edge-doa; do
        [[ -d $folder ]] || continue
        remove "${folder#"$ROOT"}"
        run depmod "$(basename "${folder%/updates/edge-doa}")"
    done
}
