"""Made-up muscles and eyes whose activity is known."""
import numpy as np
from scipy.signal import butter, sosfilt, sosfilt_zi

from support import encode

RATE = 2000
EFFORTS = {
    "rest": (3, 3),
    "right": (300, 40),
    "left": (40, 300),
    "turn": (300, 250),
    "mvc:1": (900, 60),
    "mvc:2": (60, 600)
}


def acted(script, efforts=EFFORTS, rate=RATE, seed=0):
    """Noise with each (name, seconds) of the script's RMS on each channel, and an event for each."""
    rms = np.concatenate([np.tile(efforts[name], (round(seconds * rate), 1)) for name, seconds in script])
    starts = np.cumsum([0, *(round(seconds * rate) for _, seconds in script)]).tolist()
    events = [{"sample": first, "length": end - first, "label": name}
              for (name, _), first, end in zip(script, starts, starts[1:])]
    return (np.random.default_rng(seed).normal(size=rms.shape) * rms).astype("f4").astype(float), events


def recorded(script, efforts=EFFORTS, seed=0, **header):
    signal, events = acted(script, efforts, seed=seed)
    return encode(signal, RATE, events=events, **header)


def settled(sections, x):
    return sosfilt(sections, x, axis=0, zi=sosfilt_zi(sections)[:, :, None] * x[0])[0]


def bandpassed(x):
    return settled(butter(2, [20, 500], "bandpass", fs=RATE, output="sos"), x)


def envelope(x, corner_hz=2):
    return settled(butter(2, corner_hz, fs=RATE, output="sos"), abs(bandpassed(x)))


def runs_of(output):
    """The words of -t commands, without repeats."""
    words = output.decode().split()
    return [word for word, before in zip(words, [None, *words]) if word != before]


EYE_RATE = 250
LOOKS_MM = {"centre": (0, 0), "blink": (0, 0), "left": (-150, 0), "right": (150, 0), "up": (0, 100), "down": (0, -100)}


def looked(script, distance_mm=400, drift=(3, -2), seed=0):
    """EOG in uV for each (target or position, seconds): a dipole with crosstalk, offsets, drift and noise."""
    mm, events = acted([(str(place), seconds) for place, seconds in script], {str(p): (0, 0)
                                                                              for p, _ in script}, EYE_RATE)
    lid = np.zeros(len(mm))
    for (place, _), event in zip(script, events):
        mm[event["sample"]:] = LOOKS_MM.get(place, place)
        if place == "blink":
            lid[event["sample"] + event["length"] // 2:][:75] = np.hanning(75)
    signal = np.sin(np.arctan(mm / distance_mm)) @ [[-900, 80], [60, 700]] + np.outer(lid, [20, 450])
    signal += [5000, -3000] + np.outer(np.arange(len(mm)) / EYE_RATE, drift)
    return signal + np.random.default_rng(seed).normal(0, 4, mm.shape), events
