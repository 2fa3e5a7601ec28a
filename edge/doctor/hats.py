"""Whether a HAT can work on this Pi, and whether the running kernel has its driver."""

import re

from edge.cards import list_cards
from edge.doctor import machine
from edge.doctor.findings import Finding, fault, note, ok

AC108_HATS = ("respeaker-4mic", "respeaker-4mic-linear", "respeaker-6mic")
AC108_CARDS = {"seeed4micvoicec": "respeaker-4mic", "seeed8micvoicec": "respeaker-6mic"}
AC108_MODULE = "snd-soc-ac108"
AC108_DRIVER = "github.com/HinTak/seeed-voicecard"
NEWEST_BRANCH = (6, 14)


def find_hat(preset_name: str) -> str | None:
    """The installer's name for the HAT that is configured, listed as a card, or heard on I2C."""
    if preset_name in AC108_HATS:
        return preset_name
    if preset_name not in ("auto", "respeaker-2mic"):
        return None
    if listed := [AC108_CARDS[card.id] for card in list_cards() if card.id in AC108_CARDS]:
        return listed[0]
    if machine.answers_on_i2c(0x3B):
        return "respeaker-6mic" if machine.answers_on_i2c(0x35) else "respeaker-4mic"
    if machine.answers_on_i2c(0x1A):
        return "respeaker-2mic-v1"
    return "respeaker-2mic-v2" if machine.answers_on_i2c(0x18) else None


def _install_driver(kernel: str) -> str:
    version = tuple(map(int, re.findall(r"\d+", kernel)[:2]))
    branch = "v" + ".".join(map(str, version))
    if version > NEWEST_BRANCH:
        return (
            f"# {AC108_DRIVER} may lack a branch {branch}: use its pull request 48, or kernel 6.12"
        )
    return f"# install branch {branch} of {AC108_DRIVER} as its README says; others may not build"


def check_driver(hat: str, has_card: bool) -> Finding:
    kernel, model = machine.kernel(), machine.model()
    reinstall = machine.installer("--hat", hat) + " && sudo reboot"
    if hat in AC108_HATS and re.search(r"Pi (Compute Module )?5", model):
        if machine.is_loaded("snd-pio-tdm"):
            return note("driver", "this Pi 5 has a third-party PIO driver, which is untested")
        return fault(
            "driver",
            f"the {hat} HAT cannot record properly on a {model}: its AC108 needs TDM, which the "
            "Pi 5's I2S lacks. No driver branch or setting changes that.",
            "# move the HAT to a Pi 4, 3 or Zero 2 W; or take it off, plug in a USB array, and:",
            machine.installer("--hat", "none"),
        )
    if has_card:
        return ok("driver", f"the {hat} HAT has its driver on kernel {kernel}")
    built_for = machine.kernels_with(AC108_MODULE)
    if hat in AC108_HATS and kernel not in built_for:
        text = f"kernel {kernel} has no driver for the {hat} HAT"
        if built_for:
            text += f"; it was built for {', '.join(built_for)}, and the kernel has changed since"
        return fault("driver", text, _install_driver(kernel), reinstall)
    return fault(
        "driver",
        f"the kernel has the driver for the {hat} HAT, but made no card: its overlay is not "
        "loaded, or the HAT is loose",
        reinstall,
        "sudo dmesg | grep -iE 'ac10|wm8960|aic3|seeed'   # if it is still missing, this says why",
    )
