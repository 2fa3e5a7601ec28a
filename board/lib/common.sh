# shellcheck shell=bash
# Messages and small edits shared by the scripts in board/.

export PATH="$PATH:/usr/sbin:/sbin"

say() { printf '%s\n' "$*"; }
warn() { printf 'warning: %s\n' "$*" >&2; }

# Exit status 1: something went wrong on the way.
fail() {
    printf 'error: %s\n' "$*" >&2
    exit 1
}

# Exit status 2: the request itself cannot work.
refuse() {
    printf 'error: %s\n' "$*" >&2
    exit 2
}

# missing_packages ROOT NAME...: those of the Debian packages that ROOT lacks, one a line.
missing_packages() {
    local root=$1 name
    shift
    for name; do
        [[ $(dpkg-query --admindir="$root/var/lib/dpkg" -W -f='${db:Status-Status}\n' "$name" \
            2>/dev/null) == installed* ]] || say "$name"
    done
}
