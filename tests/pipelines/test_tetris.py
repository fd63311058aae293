"""emg-tetris: by muscles, by streams of commands, and on a terminal."""
import fcntl
import json
import os
import select
import struct
import subprocess
import termios
import time
from pathlib import Path

import numpy as np
import pyte

from control_support import RATE, acted, recorded
from support import encode, noise, refused, run, table

MOVES = ["left", "right", "turn", "drop"]
PLAY = "emg-tetris --no-screen"


def commands(words, labels=MOVES, **header):
    hot = np.array([[word == label for label in labels] for word in words], float)
    return encode(hot, 10, channels=[{"label": label, "kind": "command"} for label in labels], **header)


def log(kind, path="log"):
    return [entry for entry in map(json.loads, Path(path).read_text().splitlines()) if entry["type"] == kind]


def test_the_piece_goes_where_the_muscles_send_it_through_a_spikerbox():
    moves = ["left", "left", "turn", "right", "right", "right", "right"]
    script = [part for move in moves for part in (("rest", 0.1), (move, 0.3), ("rest", 0.1))] + [("rest", 6.5)]
    run(f"emg-emulate spikerbox --acquire --fast | emg-control classify --ratio 0.8:1.8 | {PLAY} --step 0.5 --log log",
        encode(acted(script)[0], RATE))
    steps, (result,) = log("step"), log("result")
    assert [step["move"] for step in steps[:8]] == [*moves, None]
    start = 4 if steps[0]["piece"] == "O" else 3
    assert [step["column"] - start for step in steps[:8]] == [-1, -2, -2, -1, 0, 1, 2, 2]
    assert [step["row"] for step in steps[:8]] == list(range(1, 9)) and steps[7]["turns"] == 1
    # Turned once, a piece lies in its box's second and third columns; an I in the third, an O in both of its own.
    taken = {column for row in result["board"] for column, square in enumerate(row) if square != "."}
    assert taken == ({7} if steps[0]["piece"] == "I" else {6, 7}) and result["board"][-1] != "." * 10
    assert log("settings")[0]["control"]["ratio"]["high"] == 1.8 and "window_s=0.1" in result["tuning"]


def test_a_twitch_across_two_steps_moves_once_and_a_held_command_repeats():
    run(f"{PLAY} --log log", commands(["", "", "left", "left", "left", "", "", "", *["right"] * 8]))
    assert [step["move"] for step in log("step")] == ["left", None, "right", "right"]


def test_an_idle_game_ends_and_the_seed_chooses_the_pieces():
    orders = set()
    for seed in (1, 2, 3):
        run(f"{PLAY} --step 0.1 --seed {seed} --log log", commands([""] * 400))
        steps, (result,) = log("step"), log("result")
        order = "".join([steps[0]["piece"], *(step["piece"] for step in steps if step["row"] == 0)])
        assert sorted(order[:7]) == list("IJLOSTZ")
        assert result["over"] and result["score"] == 10 * result["pieces"]
        assert sum(10 - row.count(".") for row in result["board"]) == 4 * result["pieces"]
        orders.add(order)
    assert len(orders) == 3


def test_a_recording_replays_exactly_with_its_keys_and_settings():
    labels = ["fist", "left", "right"]
    words = np.random.default_rng(0).choice([*labels, ""], 600)
    keys = [{
        "sample": at,
        "label": f"key:{key}"
    } for at, key in [(30, "drop"), (50, "pause"), (90, "pause"), (300, "restart")]]
    options = "--seed 9 --step 0.2 --map fist=turn"
    first = table(f"{PLAY} {options} --record game.emgs --log log", commands(words, labels, events=keys))
    assert [row["played_s"] for row in first] == ["26", "30"] and int(first[0]["turn"]) > 0 and first[0]["keys"] == "1"
    assert table(f"{PLAY} -i game.emgs --log again") == first
    assert log("step") == log("step", "again") and log("result") == log("result", "again")
    assert table(f"{PLAY} {options}", commands(words, labels, events=keys, block=1)) == first


def test_refusals():
    refused(PLAY, 1, "emg-control classify", stdin=encode(noise(10)))
    refused(PLAY, 2, "--map fist=left", stdin=commands([""], ["fist"]))
    refused(f"{PLAY} --map fost=turn", 2, "fist", stdin=commands([""], ["fist"]))
    refused(f"{PLAY} -o out.csv", 1, stdin=commands(["left"] * 20)[:-24])
    assert os.listdir() == []


class Player:
    """A shell line on a terminal of 80 by 24."""

    def __init__(self, line):
        self.master, slave = os.openpty()
        self.slave = slave
        fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
        self.screen = pyte.Screen(80, 24)
        self.bytes = pyte.ByteStream(self.screen)
        self.process = subprocess.Popen(["setsid", "-c", "bash", "-c", line], stdin=slave, stdout=slave, stderr=slave,
                                        env={**os.environ, "TERM": "xterm", "LC_ALL": "C"})

    def see(self, text):
        deadline = time.monotonic() + 20
        while text not in "\n".join(self.screen.display):
            assert time.monotonic() < deadline, "\n".join(self.screen.display)
            if select.select([self.master], [], [], 0.1)[0]:
                self.bytes.feed(os.read(self.master, 1 << 16))

    def press(self, keys, then):
        os.write(self.master, keys)
        self.see(then)

    def quit(self):
        self.press(b"q", "played_s")
        assert self.process.wait(20) == 0 and termios.tcgetattr(self.slave)[3] & termios.ECHO


def test_a_game_by_the_keyboard_is_replayed_without_a_terminal():
    player = Player("emg-tetris --log log --record game.emgs")
    player.see("Score")
    player.press(b"\033[D" * 5 + b" ", "Score      10")
    player.press(b"p", "PAUSED")
    player.press(b"p" + b" " * 20, "GAME OVER")
    player.press(b"r", "Score       0")
    player.quit()
    assert log("result")[0]["board"][-2][0] != "." or log("result")[0]["board"][-1][0] != "."
    run(f"{PLAY} -i game.emgs --log again")
    assert log("result", "again") == log("result") and len(log("result")) == 2


def test_the_scatter_shows_the_commands_and_a_stalled_link_is_said():
    Path("in.emgs").write_bytes(recorded([("left", 1), ("right", 1)], live=True)[:-24])
    player = Player("emg-tetris < <((cat in.emgs; sleep 4) | emg-control classify --ratio 0.8:1.8 2>/dev/null)")
    player.see("NO SIGNAL")
    plot = [line[46:] for line in player.screen.display[1:19]]
    assert "<" in "".join(line[:12] for line in plot[:9]) and ">" in "".join(line[15:] for line in plot[12:])
    assert ":" in "".join(plot) and "rms:EMG2 [uV]" in player.screen.display[0]
    player.quit()
