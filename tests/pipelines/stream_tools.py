"""One typical command line for each way in which a tool reads a stream."""

STREAM_TO_STREAM = [
    "emg-convert",
    "emg-filter bandpass 20 500 notch 50 mains 50 derivative tkeo moving-rms 10ms",
    "emg-filter --zero-phase bandpass 20 500 moving-average 5ms resample 700 demean envelope peak",
    "emg-filter ecg shift 3samples channels=1 sum",
    "emg-epoch --length 0.25 --hop 0.1 --threshold 1 arv mnf mdf hudgins ar kurtosis wamp",
    "emg-cv --ied 8",
    "emg-onset --as-events",
    "emg-trend --curve",
    "emg-control classify --ratio 0.8:1.8 -c 1,2",
    "emg-control level --mvc 500",
]
STREAM_TO_TABLE = [
    "emg-info --stats",
    "emg-info --check",
    "emg-spectrum",
    "emg-trend",
    "emg-onset --method aglr --combine",
    "emg-iz --ied 8",
    "emg-amptest noise --band 20:500",
    "emg-amptest gain",
    "emg-amptest bandwidth",
    "emg-units summary",
    "emg-control score --mvc 500 --set-point 20=0:2",
]
OTHERS = [
    "emg-decompose",
    "emg-merge - <(emg-simulate --tone 5 --seconds 1 --rate 1000)",
    "emg-convert -t csv",
    "emg-convert -t edf",
    "emg-convert -t wav",
    "emg-convert -t otb+",
    "emg-convert -t mat",
    "emg-convert -t h5",
    "emg-convert -t xlsx",
    "emg-plot traces -t svg",
    "emg-plot spectrum -t png",
    "emg-plot report",
    "emg-view track --mvc 1 --no-screen",
    "emg-view scope chart bars spectrum --ascii --snapshot 120x50",
]
ALL = STREAM_TO_STREAM + STREAM_TO_TABLE + OTHERS
# These need more than a plain recording to succeed, or differ little from one above.
MORE = [
    "emg-amptest cmrr --amplitude 1",
    "emg-control calibrate --label mvc=1:2",
    "emg-control train --label a=0.2:0.8 --label b=1.2:1.8",
    "emg-convert -t bdf",
    "emg-convert -t json",
    "emg-cv --ied 8 --method window --at 1",
    "emg-epoch --events '*' rms mdf",
    "emg-iz --ied 8 --passages",
    "emg-plot map --grid 2x4:8mm",
    "emg-plot scatter",
    "emg-tetris --no-screen",
    "emg-view map --grid 2x4:8mm --no-screen",
]
