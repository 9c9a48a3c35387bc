"""Which channels are not EEG, whatever type a file gives them."""

import re

from anesflow.electrodes import canonical, electrode_of, is_standard, words_of

_OTHER_SIGNALS = {
    "eog": re.compile(r"EOG|^(LOC|ROC)\d*$"),
    "emg": re.compile(r"EMG|^CHIN\d*$"),
    "ecg": re.compile(r"ECG|EKG"),
    "stim": re.compile(r"^(TRIG|STATUS|STI\b|STI\d|EVENT|MARKER)"),
    "misc": re.compile(r"^(RESP|GSR|SPO2|PLET|PULSE|PHOTIC)|^(EXG|AUX|ERG)\d*$"),
}
# Each may be followed by a side and a number, as in SEFL, SEF95 or SQI10.
_NUMBERS = re.compile(
    "("
    # Indices of depth and of pain.
    r"BISPECTRAL|BISBIT|SBIS|DB\d\dU|B34U|PSI|SE|RE|(STATE|RESPONSE)ENTROPY|QCON|QNOX|NI|NCT|CSI"
    r"|IOC|AAI|WAVCNS|DOA|SPI|SSI|ANI|ANI[IM]|NOL|INDEX|SCORE|DEPTH|STAGE|MOAAS|OAAS|RASS|RAMSAY"
    # What the monitors derive beside them.
    r"|SQI|SR|BSR|ESR|BS|ST|SUPP|SUPPR|SUPPRESSION|BURSTS?|SEF|SPECTRAL|MF|MDF|MEF|MPF|PPF|MEDFRQ"
    r"|FREQ|FREQUENCY|TOTPOW|POW|POWER|ASYM|ASYMMETRY|EMGLOW|SEMG|ARTF|ARTIFACT|ARTEFACT|QUALITY|CQ"
    r"|IMP|IMPEDANCE|IMPEDNCE|RATIO|DELTA|THETA|ALPHA|BETA|GAMMA"
    # Vital signs and gases.
    r"|HR|PR|RR|HRV|HEARTRATE|PULSE|SPO2|SAO2|SAT|R?SO2|SCO2|PVI|BP|N?IBP|NBP|ABP|ART|MAP|SBP|DBP"
    r"|MBP|SYS|DIA|CVP|ICP|PRESSURE|TEMP|TEMPERATURE|BT|(ET|IN|FI|FE)?CO2|(ET|FI|FE)O2|PEEP|TOF|MAC"
    r"|(ET|FI|FE|EXP|INSP)?(SEV|SEVO|DES|ISO|N2O|AA)|(SEVO|DES|ISO)FLURANE"
    # Pumps.
    r"|PROP|PROPOFOL|REMI|REMIFENTANIL|RFTN|DEXMEDETOMIDINE|KETAMINE|CE|CET|TCI|RATE|DOSE|PUMP"
    r"|INFUSION|CONC|CONCENTRATION|VOL"
    r")[LR]?\d*"
)
# The name of a monitor, which is also that of its index.
_MONITORS = re.compile(r"(EEG)?(BIS|ENTROPY|NARCOTREND)(INDEX|VALUE|AVG|[LR])?\d*")
_WAVES = re.compile(r"(EEG|CH|CHAN|CHANNEL|WAV|WAVE|WAVEFORM|RAW|FRONTAL)\d*")
_DEVICES_WITHOUT_EEG = re.compile(
    r"(SOLAR\d+M?|PRIMUS|ORCHESTRA|VIGILEO|VIGILANCE|EV1000|CARDIOQ|INVOS|FMS)\W", re.IGNORECASE
)
# A voltage, however its µ was encoded, or what a writer puts where it knows no unit.
_MAY_BE_VOLTAGE = re.compile(
    r".{0,3}v(/.*)?|.*volts?|[-?.]*|n/?a|none|unknown|a\.?u\.?|arb.*|counts?|ad[cu]?|lsb|bits?|raw",
    re.IGNORECASE,
)
# No band of the EEG above alpha fits into such a rate.
_SLOW_HERTZ = 50.0


def other_signal(name: str) -> str | None:
    """MNE's type for an eye, muscle, heart or trigger channel, which files often type as EEG."""
    plain = canonical(name).upper()
    return next((kind for kind, found in _OTHER_SIGNALS.items() if found.search(plain)), None)


def is_named_as_number(name: str) -> bool:
    """`BIS`, `EEG BIS` and `BIS/SQI` are a monitor's numbers; `BIS/EEG1_WAV` is its EEG."""
    if is_standard(electrode_of(name)):
        return False
    words = words_of(name)
    if name.upper().endswith("-RE") and canonical(name) != "RE":
        words.pop()  # The right ear as a reference.
    if _DEVICES_WITHOUT_EEG.match(name) or any(map(_NUMBERS.fullmatch, words)):
        return True
    monitors = [place for place, word in enumerate(words) if _MONITORS.fullmatch(word)]
    return bool(monitors) and not any(map(_WAVES.fullmatch, words[monitors[-1] :]))


def measured_as_numbers(rates: list[float], units: list[str]) -> list[str | None]:
    """Per channel, why its rate or its unit rules out EEG."""
    fastest, causes = max(rates, default=0), list[str | None]()
    for rate, unit in zip(rates, units, strict=True):
        if 0 < rate < _SLOW_HERTZ and rate <= fastest / 4:
            causes.append(f"it is sampled at only {rate:g} Hz")
        # One odd unit on all channels is a fault of the writer, which the amplitude will show.
        elif not _MAY_BE_VOLTAGE.fullmatch(unit.strip()) and len(set(units)) > 1:
            causes.append(f"its unit is {unit.strip()}")
        else:
            causes.append(None)
    return causes
