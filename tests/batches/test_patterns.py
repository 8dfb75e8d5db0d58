"""What a pattern finds in the names that microscopes give."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plates import PATTERN

import graycut
from graycut.batches.inputs.assembling import assemble
from graycut.batches.inputs.channel_names import with_channel_numbers
from graycut.batches.inputs.finding import Input
from graycut.batches.inputs.patterns import Pattern
from graycut.batches.inputs.wells import place_of, well_of
from graycut.segmentation.settings import Settings

GUID = "12ABCDEF-1234-ABCD-9876-0123456789AB"
OPERETTA = "r{row}c{col}f{site}p{z}-ch{channel}*.tiff"


@pytest.mark.parametrize(
    ("pattern", "name", "values", "image"),
    [
        (PATTERN, "p_A01_s1_w1.tif", "A01 1 1", "p_A01_s1.tif"),
        (PATTERN, "my_screen 2_P24_s12_w3.TIF", "P24 12 3", "my_screen 2_P24_s12.TIF"),
        (PATTERN, f"p_B02_s1_w1{GUID}.tif", "B02 1 1", "p_B02_s1.tif"),
        (PATTERN, "a1_s01_w2.ome.tif", "a1 01 2", "a1_s01.ome.tif"),
        (PATTERN[:-4] + "*", f"p_B02_s1_w1{GUID}.tif", "B02 1 1", "p_B02_s1.tif"),
        (PATTERN, f"p_B02_s1_w1_thumb{GUID}.tif", None, None),
        (PATTERN[:-4] + "*.tif", "p_B02_s1_w1_Thumb.tif", None, None),
        (PATTERN, "p_B02_s1_w1 copy.tif", None, None),
        (OPERETTA, "r01c12f03p10-ch11sk1fk1fl1.tiff", "01 12 03 10 11", "r01c12f03.tiff"),
        ("{row}{col}_{channel}.png", "AB12_Cy5.png", "AB 12 Cy5", "AB12.png"),
        ("{row:###}{col:###}-{site}.tif", "001012-3.tif", "001 012 3", "001012-3.tif"),
        ("{drug}/{channel}/{well}.tif", "x/taxol_5/GFP/A1.tif", "taxol_5 GFP A1", "taxol_5/A1.tif"),
        (r"{well}\{well}_{channel}", "A1/A1_DAPI.tif", "A1 DAPI", "A1/A1.tif"),
        ("{well}/{well}_{channel}", "A1/A2_DAPI.tif", None, None),
        ("{drug}_s{site}.tif", "low_serum_s2.tif", "low_serum 2", "low_serum_s2.tif"),
        ("{well}_{channel}*.tif", "A1_Cy5_20ms.tif", "A1 Cy5", "A1.tif"),
        ("{well}_{channel:Alexa_488,DAPI}.tif", "A1_alexa_488.tif", "A1 alexa_488", "A1.tif"),
        ("a+[b] ({dose}).{{x}}.tif", "a+[b] (0.5).{x}.tif", "0.5", "a+[b] (0.5).{x}.tif"),
        ("a.{dose}.tif", "ab1.tif", None, None),
        ("C{Channel}-{name}.tif", "C2-cells.tif", "2 cells", "cells.tif"),
        ("{well}_F{site}.tif", "p_B03.a1_F001.tif", "B03.a1 001", "p_B03.a1_F001.tif"),
        ("{well}_{channel}.tif", "A1_390 - Blue.tif", "A1 390 - Blue", "A1.tif"),
        ("{well}_{channel}.tif", "A1_390 - Copy.tif", None, None),
        ("{name}{z}.tif", "a-1.tif", "a- 1", "a.tif"),
        ("{name}.{t}.tif", "a.2.001.tif", "a.2 001", "a.2.tif"),
        ("{z}.tif", "a_2.001.tif", "001", "a_2.tif"),
        ("{t}_{well}.tif", "0.5_A1.tif", "0.5 A1", "A1.tif"),
        ("{name}_t{t}h.tif", "a_t24h.tif", "a 24", "ah.tif"),
        ("{name}_t{t}*.tif", "a_t1s2.tif", "a 1", "a.tif"),
        ("Ko\u0308ln_{well}.tif", "K\xf6ln_A1.tif", "A1", "Ko\u0308ln_A1.tif"),
        ("K?ln_{well}.tif", "Ko\u0308ln_A1.tif", "A1", "Kln_A1.tif"),
    ],
)
def test_what_a_pattern_finds(pattern, name, values, image):
    match = Pattern.parse(pattern).match(f"/data/{name}")
    assert (match and " ".join(match.values.values()), match and match.name) == (values, image)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.text("ab1._-+^$|()[] é", max_size=8), st.integers(0, 999), st.integers(0, 999))
def test_literal_text_stands_for_itself(text, z, t):
    match = Pattern.parse(f"x{text}z{{z}}{text}t{{t}}.tif").match(f"/x{text}z{z:03}{text}t{t}.tif")
    assert match.values == {"z": f"{z:03}", "t": str(t)}


@pytest.mark.parametrize(
    ("pattern", "words"),
    [
        ("*.tif", "no field"),
        ("{well_w{channel}.tif", "lone {"),
        ("{}.tif", "needs a name"),
        ("{area}.tif", "such as {my_area}"),
        ("{channel:1,01}.tif", "once"),
        (3, "must be text"),
    ],
)
def test_bad_patterns_are_explained(pattern, words):
    with pytest.raises(graycut.OptionError, match=words):
        Pattern.parse(pattern)


@pytest.mark.parametrize(
    ("pattern", "names", "words"),
    [
        (
            PATTERN,
            "overview.tif p_A01_s1-ch1.tif",
            'In p_A01_s1-ch1.tif, "{well}_s{site}" fits "p_A01_s1"; then the pattern has '
            '"_w{channel}.tif", and the name has "-ch1.tif".',
        ),
        (PATTERN, "A01_s1_w1.png", 'the pattern has ".tif", and the name has ".png"'),
        ("{well}_{channel}.tif", "A01_DAPI_2.tif", 'has ".tif", and the name has "_2.tif"'),
        ("{name}_t{t}.tif", "a_tlate.tif", 'has "{t}.tif", and the name has "late.tif"'),
        (PATTERN, "overview.tif", 'nothing fits its start, "{well}"'),
        (PATTERN, "A01_s1_w1_thumb.tif", "is a thumbnail"),
    ],
)
def test_a_pattern_that_matches_nothing_says_where_it_stops(pattern, names, words, tmp_path):
    for name in names.split():
        (tmp_path / name).touch()
    with pytest.raises(graycut.OptionError, match="No file matches") as refusal:
        graycut.batch(tmp_path, tmp_path / "out", pattern=pattern)
    assert words in str(refusal.value)


def faults(pattern, names):
    found = assemble(Pattern.parse(pattern), [Input(f"/d/{n}.tif", n) for n in names.split()])
    return {i.name: f for i in found.inputs if (f := found.assemblies[i.path]["fault"])}


@pytest.mark.parametrize(
    ("pattern", "names", "image", "words"),
    [
        ("{n}_w{channel}", "a_w1 a_w2 b_w1", "b", "b_w2.tif (channel 2) is missing"),
        ("{n}_w{channel}", "a_w1 a_w2 b_w2", "b", "b_w1.tif (channel 1) is missing"),
        ("{n}_w{channel}", "a_w1 b_w1 b_w01", "b", "/d/b_w1.tif and /d/b_w01.tif are each"),
        ("{n}_w{channel}", "a_w1 b_w1 c_w1 d_w1 d_w2", "d", "/d/d_w2.tif has a channel that"),
        ("{n}_z{z}", "a_z01 a_z02 a_z04", "a", "a_z03.tif (z 3) is missing"),
        ("{n}_z{z}", "a_z1 a_z2 a_z3 b_z1 b_z2", "b", "b_z3.tif (z 3) is missing"),
        ("{n}_t{t}", "a_t1 a_t20260101120000", "a", "and more"),
        ("{n}_t{t}", "a_t1 a_t6 a_t16", "a", "a_t11.tif (t 11) is missing"),
        ("{n}_z{z}", "a_z0 a_z2", "a", "a_z1.tif (z 1) is missing"),
        ("{n}_z{z}", "a_z0.5 a_z1.0 a_z2.0", "a", "a_z1.5.tif (z 1.5) is missing"),
        ("{n}_{t}", "a_0h a_4h a_1d b_0h b_1d", "b", "b_4h.tif (t 4h) is missing"),
        ("{n}_{t}", "a_24h a_1d", "a", "are each its t"),
        ("{n}_{t}", "a_30min a_2", "a", "30min and 2 cannot be put in order"),
        ("{n}_z{z}_{channel}", "a_z1_R a_z1_G a_z2_R", "a", "a_z2_G.tif (channel G, z 2)"),
    ],
)
def test_a_missing_or_doubled_file_fails_its_image_alone(pattern, names, image, words):
    ((name, fault),) = faults(pattern, names).items()
    assert name == f"{image}.tif" and words in fault


@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("{n}_t{t}", "a_t0 a_t5 a_t10"),
        ("{n}_t{t}", "a_t1 a_t6 a_t11"),
        ("{n}_t{t}", "a_t0 a_t24"),
        ("{n}_{t}", "a_0h a_1h a_6h a_2d"),
        ("{n}_{t:0h,90min}", "a_0h a_90min"),
        ("{n}_z{z}", "a_z0.33 a_z0.67 a_z1.00 b_z7.1 b_z7.6"),
        ("{n}_t{t:0,1,4}", "a_t0 a_t1 a_t4"),
        ("{n}_z{z}", "a_z1 b_z1 b_z2 c_z1 c_z2 c_z3"),
    ],
)
def test_even_steps_listed_steps_and_free_depths_are_whole(pattern, names):
    assert faults(pattern, names) == {}


def resolved(channels, pattern="{channel}.tif", /, **options):
    found = Settings.parse(**with_channel_numbers(options, Pattern.parse(pattern), channels))
    return found.channels, found.markers, found.positives


def test_channels_go_by_their_names():
    names = ["Alexa 488", "blue", "red"]
    assert resolved(names, channels="blue", measure="RED,alexa 488", positive="red=3,5") == (
        (2,),
        ["c3", "c1"],
        {"c3": 3.5},
    )
    assert resolved(["0", "1"], "{channel:0,1}.tif", positive={2: 7})[2] == {"c2": 7}
    with pytest.raises(graycut.OptionError, match="names green, but the files' channels are 1, 2"):
        resolved(["1", "2"], measure="green")


@pytest.mark.parametrize("channels", [["0", "1", "2"], ["1", "3"], ["488", "561"], ["DAPI", "GFP"]])
@pytest.mark.parametrize(
    "option", [{"measure": 2}, {"channels": [1]}, {"positive": "c2=5"}, {"thresholds": {2: 5}}]
)
def test_a_number_that_could_mean_two_channels_is_refused(channels, option):
    with pytest.raises(graycut.OptionError, match=f"{{channel:{','.join(channels)}}}.tif"):
        resolved(channels, **option)


def test_wells_in_every_spelling():
    assert {place_of(well) for well in ("B03", "B3", "b03", "r02c03", "B - 03")} == {(1, 2)}
    assert [place_of(well) for well in ("AF48", "AG01", "A00", "W0100")] == [(31, 47), *[None] * 3]
    assert [place_of(well) for well in ("B03.c2", "Bc032", "H12.d4")] == [(6, 9), (6, 9), (31, 47)]
    assert well_of({"row": "02", "col": "03"}) == well_of({"row": "b", "column": "3"}) == "B03"
