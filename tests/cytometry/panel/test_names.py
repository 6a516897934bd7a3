from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ipca_core.cytometry.events import Channel
from ipca_core.cytometry.panel.antigens import antigen_key
from ipca_core.cytometry.panel.identities import identify, is_raw_spectral, not_a_marker
from tests.support.tubes import channels_of

SPELLINGS = {
    "CD19": [
        "FL1-A|CD19 KO525-A",
        "FL1-A|CD19 Violet610-A",
        "FL1-A|CD19 APC-A750-A",
        "FL1-A|CD19 B525-FITC-A",
        "FL9 INT LOG|CD19-SNv428",
        "FL1-A|CD19PC7",
        "FL1-A|CD19: Brilliant Violet 421-A",
        "BL1-A|CD19-Alexa Fluor™ 488-A",
        "BL1-A|CD19-A",
        "B1-A|CD19 VioBright B515-A",
        "APC-H7-A|CD19 APC-H7",
        "Spark NIR 685-A|CD19 Spark NIR 685",
        "Novel Dye-A|CD19 Novel Dye",
        "FL2-A|CD19 Glow620",
        "PE-A|anti-CD19",
        "PE-A|Anti-Human CD19 (HIB19) PE",
        "PE-A|\N{GREEK SMALL LETTER ALPHA}CD19",
        "PE-A|CD19 [4G7]",
        "PE-A|CD19 clone LT19",
        "PE-A|CD19 SJ25C1",
        "PE-A|CD19 (PE-Cy7)",
        "PE-A|BUV395_CD19",
        "PE-A|CD19 (v) (v3)",
        "(Nd142)Di|CD19-142 (v)",
        "Nd142Di|142_CD19",
        "Nd142Di|142Nd_CD19_EQ",
        "nd142di|CD19_nd142",
        "Cd114Di|114Cd_CD19",
        "CD19(Nd142)Di",
        "CD19:PE Cy7-A LOGICAL",
        "PE-A___CD19",
        "CD19___PE-A",
        "CD19_asinh",
        "CD19|FITC-A",
        "CD19|NA",
        "CD19-A",
    ],
    "CD114": ["Nd142Di|CD114", "Cd111Di|111Cd_CD114"],
    "Cd114": ["Nd142Di|Cd114_Nd142"],
    "CD142": ["Nd142Di|CD142"],
    "CD11b": ["FL1|CD11bV450"],
    "CD45RA": ["FL1|CD45RAPE", "FL1|CD45RA ECD"],
    "cyCD3": ["FL1|cyCD3-PacB"],
    "CD3 (cyto)": ["PE-A|CD3 (cyto)"],
    "CD197 (CCR7)": ["PE-A|CD197 (CCR7) PE"],
    "CD44 v6": ["PE-A|CD44 v6"],
    "CD16/56": ["PE-A|CD16/56 PE"],
    "CD56 CD335": ["PE-A|CD56 CD335"],
    "pSTAT3 (Y705)": ["PE-A|pSTAT3 (Y705) AF647"],
    "B7-H7": ["PE-A|B7-H7"],
    "B220": ["PE-A|B220 PE"],
    "H-2Kb": ["PE-A|PE H-2Kb", "PE-A|anti-H-2Kb"],
    "Glycophorin-A": ["PE-A|Glycophorin-A"],
    "Siglec-H": ["FL1-H|Siglec-H", "Siglec-H"],
    "HLA-DR": ["FL1|HLA-DR PacO"],
    "Perforin": ["Perforin PE-A"],
    "Foo": ["Foo:FITC-A LOGICAL"],
}


@pytest.mark.parametrize("marker", SPELLINGS)
def test_a_marker_is_its_antigen(marker):
    found = {text: identify(channels_of(text))[0] for text in SPELLINGS[marker]}
    wrong = {
        t: one for t, one in found.items() if one.name != marker or one.left_out or not one.named
    }
    assert not wrong


@pytest.mark.parametrize(
    "text",
    ["FL5-A|Violet660-A", "FL3-A|PC5.5-A", "FL1|530/30", "V1 (420)-A", "Comp-BV421-A", "PE-A|NA"],
)
def test_a_dye_alone_names_no_marker_and_is_still_used(text):
    (one,) = identify(channels_of(text))
    assert (one.named, one.left_out) == (False, "")


def test_stains_match_exactly_when_they_are_the_same_antigens():
    groups = [
        "CD34; cd 34; CD-34",
        "CD3/4; CD4+CD3; CD3 & CD4; CD3_4; CD3CD4; CD3, CD4; CD4 / 3",
        "CD11",
        "CD1.1; CD1_1",
        "CD1",
        "CD45.1; CD45-1",
        "CD45.2",
        "CD45",
        "CD45RA; CD45 RA",
        "CD45RO",
        "CD16/56; CD56+CD16; CD16-56; CD16.CD56",
        "CD3; sCD3; smCD3; CD3e; CD3 (surface)",
        "cyCD3; cCD3; CD3 cyto; CytCD3; icCD3",
        "CD8; CD8a",
        "CD8b; CD8 B",
        "CD11c; CD11 c",
        "Kappa; sKappa; IgK; Ig κ; SmIgK",
        "cyKappa; cIgK",
        "CD8+Lambda; IgL/CD8; CD8_sLambda",
        "CD19/TCRgd; TCR \N{GREEK SMALL LETTER GAMMA}/δ + CD19; gdTCR-CD19",
        "CCR7; CD197; CD197 (CCR7)",
        "MPO; cyMPO",
        "HLA-DR; hla dr; HLADR",
        "Foo/Bar; Bar+Foo",
        "NK1.1; NK11; NK1/1",
        "Vb1.1",
        "Vb11",
        "pSTAT1/3",
        "pSTAT13",
        "IgM; sIgM",
        "IgMi",
        "IgG1",
        "IgG",
        "Ly-6A/E; Ly6A_E",
    ]
    keys = [{antigen_key(name) for name in group.split("; ")} for group in groups]
    assert [group for group, own in zip(groups, keys, strict=True) if len(own) > 1] == []
    assert [one for one, other in combinations(keys, 2) if one == other] == []


@pytest.mark.parametrize(
    ("reason", "texts"),
    [
        ("viability", ["FL4-A|DAPI PB450-A", "Pt198Di|Dead-198", "V2-A|L/D eF780", "Zombie NIR-A"]),
        ("DNA", ["V450-A|Hoechst-405", "Ir191Di|DNA-191", "Ir193Di|193Ir_Cell-ID"]),
        (
            "no marker",
            [
                "PE-A|-",
                "PE-A|n/a",
                "PE-A|blank PE",
                "Sm152Di|152Sm_empty",
                "Ce140Di|140",
                "Ce140Di|140Ce",
            ],
        ),
        ("autofluorescence", ["AF-A", "Comp-AF2-A", "[AF color 1]-A", "Autofluorescence-A|AF"]),
        ("raw detector", ["UV3-A", "YG1 (575)-A|YG1 (575)-A", "405CH12-A"]),
        (
            "imaging feature",
            ["Size (FITC)", "Radial Moment (SSC (Imaging))", "LightLoss (Violet)-A", "Area_M01"],
        ),
        ("plate position", ["PlateLocationY", "Well ID", "Tray X"]),
        ("sort flag", ["Sorted", "Sort Result Bits", "DropId"]),
        ("pulse shape", ["SSC (Violet)-T", "BV421-T", "SpectralEventWidth"]),
        ("time", ["DeltaTime", "Zeit"]),
        ("event counter", ["Orig_Row_Number", "OmiqFileIndex"]),
        (
            "",
            [
                "AF488-A",
                "PE-A|PI3K",
                "PE-A|DNAM-1",
                "NK-T",
                "PE-A|Dump",
                "PE-A|Empty",
                "BSC-A",
                "PC5|CD8",
            ],
        ),
    ],
)
def test_what_is_no_marker_is_left_out_with_its_reason(reason, texts):
    found = [identify(channels_of(text, "APC-A|CD3", "Er170Di|CD4"))[0].left_out for text in texts]
    assert found == [reason] * len(texts)


def test_a_typed_name_is_judged_like_a_stain():
    assert [not_a_marker(name) for name in ("Hoechst-430", "7AAD PC5", "CD69")] == [
        "DNA",
        "viability",
        "",
    ]


def test_two_stains_on_one_detector_name_are_both_used():
    found = identify(channels_of("FL2-A|CD7", "FL2-A|CD2", "FL2-H|CD2", "FL3-A", "FL3-H|CD5"))
    assert [(one.name, one.left_out) for one in found if not one.spare] == [
        ("CD7", ""),
        ("CD2", ""),
        ("CD5", ""),
    ]
    assert [one.spare for one in found] == [False, False, True, False, True]


def test_only_an_unnamed_array_of_detectors_is_raw_spectral_data():
    array = [f"B{number}-A" for number in range(1, 7)]
    assert is_raw_spectral(channels_of("FSC-A", *array), "ID7000")
    assert not is_raw_spectral(channels_of(*array), "MACSQuant Analyzer 16")
    assert not is_raw_spectral(channels_of(*array, "PE-A|CD3"), "")
    assert not any(one.left_out for one in identify(channels_of("V1-A|CD3", *array)))


PIECES = ["CD3", "4", "PE", "-A", "-H", "(v)", "(", ")", "/", " ", "Nd142", "s", "anti", "NA", ":"]
TEXTS = st.lists(st.sampled_from(PIECES), max_size=6).map("".join) | st.text(max_size=8)


@given(st.lists(st.tuples(TEXTS.filter(str.strip), TEXTS), min_size=1, max_size=6))
def test_every_channel_gets_a_name_and_a_key_of_its_own(pairs):
    found = identify(tuple(Channel(name=name, stain=stain) for name, stain in pairs))
    assert all(one.name for one in found)
    assert len({one.key for one in found}) == len(pairs)
