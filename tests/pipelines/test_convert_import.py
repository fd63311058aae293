"""Readers, on files made here from each format's layout, and on cut and corrupt ones."""
import gzip
import io
import struct
import tarfile
import zipfile
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.io.wavfile

from support import attempt, decode, encode, noise, reference, refused, run, stream

COUNTS = np.random.default_rng(3).integers(-2000, 2000, (500, 4)).astype("<i2")


def tar(members):
    data = io.BytesIO()
    with tarfile.open(fileobj=data, mode="w") as archive:
        for name, content in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content))
    return data.getvalue()


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def device_xml(name="QUATTROCENTO; ID=Unknown", bits=16, channels=4):
    sensors = "".join(f'<Channel ID="ELSCH004" Index="{k}"/>' for k in range(3))
    return f"""<Device Name="{name}" DeviceTotalChannels="{channels}" SampleFrequency="2048" ad_bits="{bits}"><Channels>
      <Adapter ID="AD1x16" Gain="1" ChannelStartIndex="0">{sensors}</Adapter>
      <Adapter ID="Direct connection" Gain="1" ChannelStartIndex="3"><Channel ID="AUX 1" Index="0"/></Adapter>
      </Channels></Device>""".encode()


def test_raw_samples():
    COUNTS.tofile("a.sig")
    plain = stream("emg-convert a.sig --channel-count 4 --rate 2048")
    assert plain.header["sample_type"] == "i16" and plain.header["channels"][0]["unit"] == "counts"
    np.testing.assert_array_equal(plain.values, COUNTS)
    scaled = stream("cat a.sig | emg-convert --channel-count 4 --rate 2048 --gain 500 --range 5 --bits 12")
    np.testing.assert_allclose(scaled.values, COUNTS * 5e6 / 4096 / 500)
    like_text = np.full(64, ord("7"), "<i2").tobytes()
    assert stream("emg-convert --channel-count 1 --rate 10", like_text).values.tolist() == [[55]] * 64
    refused("emg-convert a.sig --channel-count 4", 2, "--rate")
    refused("emg-convert a.sig --channel-count 3 --rate 2048", 1, "--channel-count 3", "--recover")
    refused("emg-convert a.sig --channel-count 4 --rate 2048 -o a.sig", 2, "never overwritten")
    Path("old.otb").write_bytes(zipped({"abstract.xml": "<a/>", "1.sig": COUNTS.tobytes()}))
    np.testing.assert_array_equal(stream("emg-convert old.otb --channel-count 4 --rate 2048").values, COUNTS)


@pytest.mark.parametrize("extension", ["brx", "emg", "frc", "bio"])
def test_formats_without_a_public_layout(extension):
    Path(f"a.{extension}").write_bytes(bytes(600) + COUNTS.astype(">i2").tobytes())
    refused(f"emg-convert a.{extension}", 1, "no public layout", ".otb+", "--header-bytes")
    way_out = f"emg-convert a.{extension} --header-bytes 600 --sample-type i16be --channel-count 4 --rate 800"
    np.testing.assert_array_equal(stream(way_out).values, COUNTS)


@pytest.mark.parametrize("pack", [tar, zipped, lambda members: gzip.compress(tar(members))])
def test_otb_plus_with_markers_and_processed_tracks(pack):
    marker = b"<ArrayOfMarker><Marker><Milliseconds>125,0</Milliseconds><Description>go</Description></Marker>" \
             b"</ArrayOfMarker>"
    pro = "<p><description>{}</description><unity_of_measurement>%MVC</unity_of_measurement>{}</p>"
    Path("a").write_bytes(pack({
        "./1.sig": COUNTS.tobytes(), "markers_0.xml": marker, "markers_1.xml": marker, "./1.xml": device_xml(),
        "2.sip": np.arange(510.0).tobytes(), "2.pro": pro.format("path", "").encode("utf-16"),
        "3.sip": np.arange(3.0).tobytes(), "3.pro": pro.format("target", "<fsample>10</fsample>").encode(),
        "patient.xml": b"<Abstract><family_name>Zzyzx</family_name></Abstract>"}))
    result = stream("emg-convert a")
    assert result.events == [{"sample": 256, "label": "go"}] and b"Zzyzx" not in run("emg-convert a")
    np.testing.assert_allclose(result.values[:, :4], COUNTS * np.array([5e6 / 150] * 3 + [5e3 / 0.5]) / 65536)
    np.testing.assert_array_equal(result["path"], np.arange(500))
    assert stream("emg-convert a --track 2")["target"].tolist() == [0, 1, 2]
    assert stream("emg-convert a --subject-details").header["meta"]["subject_details"] == {"family_name": "Zzyzx"}


def test_sessantaquattro():
    archive = tar({"1.sig": COUNTS.astype("<i4").tobytes(), "1.xml": device_xml("SESSANTAQUATTRO", 24)})
    np.testing.assert_allclose(stream("emg-convert", archive).values[:, 0], COUNTS[:, 0] * 4.8e6 / 2 ** 24)
    header = "1.2\n2019\n2000\n0.000286\n0\n3\n3\nmV\n-9\n9\nMono\n0.5\n1\n3\n1\nV\n0\n3\nAux\nEnd\n".encode()
    packed = COUNTS.astype(">i4").view("u1").reshape(-1, 4)[:, 1:].tobytes()
    result = stream("emg-convert", header.ljust(512, b"\0") + packed)
    np.testing.assert_allclose(result.values, COUNTS * [0.286, 0.286, 0.286, 0.5] - [0, 0, 0, 1])


def test_grids():
    data = encode(noise(4, 70))

    def places(options):
        header = stream(f"emg-convert {options}", data).header
        return header["grids"], [(c.get("grid"), c.get("row"), c.get("column")) for c in header["channels"]]

    grids, at = places("--grid GR08MM1305 --grid 3x2:5x10mm")
    assert (at[0], at[24], at[63], at[67]) == ((0, 1, 0), (0, 0, 1), (0, 12, 4), (1, 0, 1))
    assert [(grid["row_spacing_mm"], grid["column_spacing_mm"]) for grid in grids] == [(8, 8), (5, 10)]
    Path("map.txt").write_text("# mine\nname = Arm\nspacing = 2.5mm\n. 1\n3 2\n")
    Path("map.csv").write_text(";1\r\n3;2\r\n", "utf-8-sig")
    for request in ("map.txt@11-13", "map.csv:2.5mm@11-13"):
        grids, at = places(f"--grid {request}")
        assert at[10:13] == [(0, 0, 1), (0, 1, 1), (0, 1, 0)] and grids[0]["row_spacing_mm"] == 2.5
    Path("twice.txt").write_text("1 2\n2 3\n")
    refused("emg-convert --grid twice.txt", 2, "twice", stdin=data)
    refused("emg-convert --grid 9x9:5mm", 2, "81", stdin=data)


def test_discontinuous_edf_keeps_its_gaps():
    head = f"{'0':8}{'X X X X':80}{'Startdate X X X X':80}01.01.8500.00.00{768:<8}{'EDF+D':44}{3:<8}{1:<8}{2:<4}"
    for width, pair in zip([16, 80, 8, 8, 8, 8, 8, 80, 8, 32],
                           [("a", "EDF Annotations"), "  ", ("uV", ""), (10, -1), (-10, 1), (-5, -5), (5, 5), "  ",
                            (4, 15), "  "]):
        head += "".join(f"{item:<{width}}" for item in pair)
    lists = [b"+0.5\x14\x14", b"+1.5\x14\x14", b"+4\x14\x14\0+4.25\x150.5\x14go\x14"]
    records = [COUNTS[k].tobytes() + lists[k].ljust(30, b"\0") for k in range(3)]
    result = stream("emg-convert", head.encode() + b"".join(records))
    assert result.present.tolist() == [True] * 8 + [False] * 6 + [True] * 4
    np.testing.assert_array_equal(result.values[result.present, 0], -2 * COUNTS[:3].ravel())
    assert result.events == [{"sample": 15, "label": "go", "length": 2}]


@pytest.mark.parametrize("parameters", [
    "L matrix BioPacChMatrix= {BioPac%20Channel%20Id BioPac%20Signal%20Type} {1 2} 3 1 EMG EDA",
    "L list BioPacChList= 2 3 1\r\nL list BioPacSourceChType= 2 EMG EDA"])
def test_biopac_states_of_bci2000(parameters):
    rest = ("[ State Vector Definition ]\r\nTargetCode 3 0 0 0\r\nBioPac_ch1 32 0 0 3\r\nBioPac_ch3 32 0 4 3\r\n"
            "[ Parameter Definition ]\r\nS int SamplingRate= 2kHz\r\nS list SourceChGain= 1 0.5mV % %\r\n"
            f"{parameters}\r\n\r\n")
    first = "BCI2000V= 1.1 HeaderLen= {:5} SourceCh= 1 StatevectorLen= 9 DataFormat= int32\r\n"
    states = [(0, 0, 0), (2, 2 ** 31, 2 ** 31), (2, 2 ** 32 - 1, 3 * 2 ** 30)]
    records = [struct.pack("<i", 7) + (code | one << 3 | three << 35).to_bytes(9, "little")
               for code, one, three in states]
    result = stream("emg-convert", (first.format(len(first.format(0) + rest)) + rest).encode() + b"".join(records))
    assert result.header["rate_hz"] == 2000 and result.events == [{"sample": 1, "label": "TargetCode=2", "length": 2}]
    np.testing.assert_allclose(result.values, [[3500, np.nan, np.nan], [3500, 0, 25], [3500, 5, 50]], atol=1e-8)


@pytest.mark.parametrize("dtype, offset", [("u1", 128), ("i2", 0), ("i4", 0), ("f4", 0), ("f8", 0)])
def test_wav_of_each_sample_type(dtype, offset):
    values = COUNTS // 20
    scipy.io.wavfile.write("a.wav", 10000, (values + offset).astype(dtype))
    np.testing.assert_array_equal(stream("emg-convert a.wav").values, values)
    Path("a.byb").write_bytes(zipped({"signal.wav": Path("a.wav").read_bytes(), "signal-events.txt": "# x\n1,\t0.01"}))
    assert stream("emg-convert a.byb").events == [{"sample": 100, "label": "1"}]


def rf64_head(data_bytes, channels):
    """As EBU Tech 3306 has it: the sizes are -1, and the true ones stand in ds64."""
    return (b"RF64\xff\xff\xff\xffWAVEds64" +
            struct.pack("<IQQQI", 28, data_bytes + 72, data_bytes, data_bytes // (2 * channels), 0) +
            b"fmt " + struct.pack("<IHHIIHH", 16, 1, channels, 2000, 4000 * channels, 2 * channels, 16) +
            b"data\xff\xff\xff\xff")


def test_rf64():
    data = COUNTS.astype("<i2").tobytes()
    whole = rf64_head(len(data), COUNTS.shape[1]) + data
    np.testing.assert_array_equal(stream("emg-convert", whole + b"JUNK\4\0\0\0abcd").values, COUNTS)
    refused("emg-convert", 1, "cut off", stdin=whole[:-100])
    # Sizes that a plain WAV uses for "unknown" are true sizes here.
    refused("emg-convert", 1, "cut off", stdin=rf64_head(0x7FFF0000, COUNTS.shape[1]) + data)


@pytest.mark.parametrize("compressed", [False, True])
def test_any_matrix(compressed):
    values = noise(20000, 3)
    scipy.io.savemat("a.mat", {"wide": values.T, "tall": COUNTS, "s": {"x": COUNTS[:50], "Fs": 800}, "fs": 2000},
                     do_compression=compressed)
    with h5py.File("a.h5", "w") as file:
        file["wide"], file["tall"], file["s/x"] = values.T, COUNTS, COUNTS[:50]
        file.attrs["sampling_rate"], file["s/x"].attrs["fs"] = 2000, 800
    for name, nested in (("a.mat", "s.x"), ("a.h5", "s/x")):
        for option, expected, rate in (("", values, 2000), ("--variable tall", COUNTS, 2000),
                                       (f"--variable {nested}", COUNTS[:50], 800),
                                       ("--variable tall --channels-in rows", COUNTS.T, 2000)):
            result = stream(f"cat {name} | emg-convert {option}")
            assert result.header["rate_hz"] == rate and np.array_equal(result.values, expected)
        refused(f"emg-convert {name} --variable nope", 2, "wide (3 x 20000)")
    refused(f"emg-convert {reference('data/arrays/biceps_2kg.mat')}", 2, "--rate")


@pytest.mark.parametrize("dtype, kind", [("f8", "double"), ("i2", "int16")])
@pytest.mark.parametrize("in_rows", [False, True])
def test_long_matrices_are_read_in_pieces(dtype, kind, in_rows):
    values = noise(40000, 3).astype(dtype)
    matrix = values.T if in_rows else values
    scipy.io.savemat("5.mat", {"x": matrix})
    with h5py.File("73.mat", "w", userblock_size=512) as file:
        file.create_dataset("x", data=matrix.T, compression="gzip").attrs["MATLAB_class"] = np.array(kind, "S16")
    with open("73.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    for name in ("5.mat", "73.mat"):
        np.testing.assert_array_equal(stream(f"emg-convert {name} --rate 1000").values, values)


def test_bids_sidecars_give_grids_and_events():
    folder = reference("data/bids/emg_ConcurrentIndependentUnits")
    result = stream(f"emg-convert {folder} --track 2")
    assert [(g["rows"], g["columns"], g["row_spacing_mm"]) for g in result.header["grids"]] == [(13, 5, 8)] * 2
    assert result.events[0] == {"sample": 1000, "label": "jump_start", "length": 200}
    inherited = stream(f"emg-convert {reference('data/bids/emg_TwoHDsEMG')}").header["meta"]
    assert inherited["device"] == "OTBioelettronica Sessantaquattro"


def test_a_cut_stream_is_recovered():
    cut = encode(COUNTS, block=100)[:-1000]
    refused("emg-convert -o a.csv", 1, "400 samples", "--recover", stdin=cut)
    assert not Path("a.csv").exists()
    result = attempt("emg-convert --recover", cut)
    assert b"recovered 400 samples" in result.stderr and np.array_equal(decode(result.stdout).values, COUNTS[:400])


SAMPLES = ["acq/r42_test.acq", "acq/nojournal-3.8.1.acq", "bci2000/eeg1_1-30s.dat", "c3d/sgi_int.c3d",
           "edf/trigno_emg.edf", "edf/generator.bdf", "poly5/ventilator.Poly5", "spikerbox/pulse_1.wav",
           "xdf/clock_resets.xdf"]


@pytest.mark.parametrize("name", SAMPLES)
def test_a_cut_file_says_how_much_is_there_and_is_recovered(name):
    data = reference(f"data/{name}").read_bytes()
    cut = data[:len(data) * 2 // 3 + 1]
    message = refused("emg-convert", 1, "cut off", "--recover", stdin=cut)
    whole, saved = stream("emg-convert", data), stream("emg-convert --recover", cut)
    assert f" {len(saved.values)} samples" in message and 0.3 < len(saved.values) / len(whole.values) < 0.9
    np.testing.assert_array_equal(saved.values[saved.present], whole.values[whole.present][:saved.present.sum()])


def test_a_cut_archive_is_recovered_even_without_its_xml():
    cut = tar({"1.sig": COUNTS.tobytes(), "1.xml": device_xml()})[:512 + 8 * 300 + 3]
    refused("emg-convert", 1, "cut off", "2403 bytes", "--recover", stdin=cut)
    assert np.array_equal(stream("emg-convert --recover --channel-count 4 --rate 2048", cut).values, COUNTS[:300])


def test_absurd_files_are_refused_at_stated_limits():
    refused("emg-convert", 1, "limit", stdin=tar({"1.sig": b"", "1.xml": device_xml(channels=2_000_000_000)}))
    bomb = bytearray(zipped({"1.sig": bytes(1000), "1.xml": device_xml()}))
    for signature, offset in ((b"PK\3\4", 22), (b"PK\1\2", 24)):
        struct.pack_into("<I", bomb, bomb.index(signature) + offset, 4_000_000_000)
    refused("emg-convert", 1, "limit", stdin=bytes(bomb))
    nested = b""
    for _ in range(100):
        inner = struct.pack("<10I", 6, 8, 1, 0, 5, 8, 1, 1, 1, 0) + nested
        nested = struct.pack("<II", 14, len(inner)) + inner
    packed = zlib.compress(nested)
    mat = b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(packed)) + packed
    refused("emg-convert", 1, "nests", "limit", stdin=mat)
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("x", (10 ** 12, 4), "f4", chunks=(1000, 4))
    refused("emg-convert a.h5 --rate 1", 1, "limit")


@pytest.mark.parametrize("name", [*SAMPLES[::2], "c3d/sgi_int.c3d", "otb/emgusb_rest.otb+", "openhdemg/tiny.json"])
def test_corrupt_headers_never_crash(name):
    data, random = reference(f"data/{name}").read_bytes(), np.random.default_rng(4)
    for _ in range(12):
        corrupt = bytearray(data)
        for at in random.integers(0, random.choice([300, len(data[:20000])]), 6):
            corrupt[at] = random.choice([0, 0x7F, 0xFF, ord("9")])
        result = attempt("emg-convert >/dev/null", bytes(corrupt), timeout=20)
        assert result.returncode in (0, 1, 2), result.stderr
