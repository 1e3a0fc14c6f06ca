from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayesrel as br
from bayesrel.systems import Structure

SAMPLE = (Path(__file__).parents[1] / "samples" / "cooling.xml").read_bytes()
A, B, C = (f'<basic-event name="{name}"/>' for name in "abc")
TREES = {
    "chinese": (1.17058e-3, 392),
    "baobab1": (1.01708e-4, 46_188),
    "baobab2": (7.13018e-4, 4_805),
    "das9201": (1.34237e-2, 14_217),
    "das9204": (2.16942e-11, 16_704),
    "das9209": (1.05800e-13, 82_000_000_000),
    "das9601": (4.23440e-3, 4_259),
    "ftr10": (0.448677, 305),
    "isp9605": (1.37171e-5, 5_630),
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("trees") / "tree.xml"


def tree(formula, more="", c='<float value="0.3"/>'):
    return f"""<opsa-mef><define-fault-tree name="t"><define-gate name="top">{formula}</define-gate>{more}
    <define-basic-event name="a"><float value="0.1"/></define-basic-event>
    <define-basic-event name="b"><float value="2E-1"/></define-basic-event>
    <define-basic-event name="c">{c}</define-basic-event></define-fault-tree></opsa-mef>"""


def read(path, text, **options):
    path.write_bytes(text.encode() if isinstance(text, str) else text)
    return Structure.from_open_psa(path, **options)


@pytest.mark.parametrize("name", TREES)
def test_the_aralia_trees_give_their_reference_figures(shared_data, name):
    structure = Structure.from_open_psa(shared_data / "fault_trees" / f"{name}.xml")
    assert structure.failure_probability() == pytest.approx(TREES[name][0], rel=5e-6, abs=0)
    assert structure.count_cut_sets() == TREES[name][1]
    assert structure.is_coherent == (name != "das9601")


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (f"<and>{A}{B}{C}</and>", 0.006),
        (f"<or>{A}{B}{C}</or>", 1 - 0.9 * 0.8 * 0.7),
        (f'<atleast min="2">{A}{B}{C}</atleast>', 0.098),
        (f'<atleast min="1">{A}{B}{C}</atleast>', 1 - 0.9 * 0.8 * 0.7),
        (f"<and><not>{A}</not>{B}{C}</and>", 0.9 * 0.06),
        (f"<and><xor>{A}{B}</xor>{C}</and>", 0.26 * 0.3),
        (f"<xor>{A}{B}{C}</xor>", (1 - 0.8 * 0.6 * 0.4) / 2),
        (f'<and>{A}{B}<event name="c"/><constant value="true"/></and>', 0.006),
    ],
)
def test_each_gate(path, formula, expected):
    assert read(path, tree(formula)).failure_probability() == pytest.approx(expected)


@pytest.mark.parametrize(("state", "expected"), [("true", 1 - 0.9 * 0.94), ("false", 0.06), (None, 0.06)])
def test_a_house_event_switches_a_branch(path, state, expected):
    body = "" if state is None else f'<constant value="{state}"/>'
    formula = f'<or><and><house-event name="h"/>{A}</and><and>{B}{C}</and></or>'
    structure = read(path, tree(formula, f'<define-house-event name="h">{body}</define-house-event>'))
    assert structure.failure_probability() == pytest.approx(expected)
    assert structure.units == ("a", "b", "c", "top", "system")


def test_a_tree_that_always_fails(path):
    structure = read(path, tree(f'<or>{A}{B}{C}<constant value="true"/></or>'))
    assert (structure.failure_probability(), structure.cut_sets()) == (1, [frozenset()])
    assert structure.importance()["birnbaum"].tolist() == [0, 0, 0]
    with pytest.raises(br.DataError, match="can never pass"):
        br.SystemReliability(structure, {"unit": ["system"], "passes": [1], "trials": [1]})


def test_given_probabilities_replace_the_files(path):
    structure = read(path, tree(f"<and>{A}{B}{C}</and>", c=""))
    assert structure.failure_probability({"c": 0.5, "a": 1}) == pytest.approx(0.1)
    with pytest.raises(br.DataError, match="No failure probability is given for 'c'"):
        structure.failure_probability()


def test_several_tops_need_a_choice_and_unused_events_are_named(path):
    text = tree(f"<or>{A}{B}</or>", f'<define-gate name="other">{C}</define-gate>')
    with pytest.raises(br.DataError, match="several top gates: 'top', 'other'"):
        read(path, text)
    assert read(path, text, top="other").failure_probability() == pytest.approx(0.3)
    with pytest.warns(br.BayesrelWarning, match="no part of the structure: 'c'"):
        read(path, tree(f"<or>{A}{B}</or>"))


ALL = f"<or>{A}{B}{C}</or>"
ENTITY = '<!DOCTYPE opsa-mef [<!ENTITY p "0.3">]>'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            tree(f'<or>{A}<gate name="g"/></or>', '<define-gate name="g"><gate name="top"/></define-gate>'),
            "top -> g -> top",
        ),
        (tree(f'<or>{A}<gate name="tpo"/></or>'), "Unknown gate"),
        (tree(f'<or>{A}{B}<gate name="c"/></or>'), "uses it as a gate"),
        (tree(f'<atleast min="4">{A}{B}{C}</atleast>'), "between 1 and 3"),
        (tree(f'<atleast min="2">{A}{A}{B}{C}</atleast>'), "twice"),
        (tree(f"<not>{A}{B}{C}</not>"), "has 3 inputs"),
        (tree(f"<or>{A}{B} and {C}</or>"), "stray text"),
        (tree(ALL, '<define-basic-event name="a"/>'), "'a' is defined twice"),
        (tree(ALL, c='<float value="1.5"/>'), "between 0 and 1"),
        (tree(ALL, c='<float value="0,3"/>'), "not a number"),
        (tree(ALL, c='<float value="nan"/>'), "not a number"),
        (
            tree(ALL, '<define-parameter name="p"><parameter name="p"/></define-parameter>'),
            "cycle through 'p'",
        ),
        (ENTITY + tree(ALL, c='<float value="&p;"/>'), "never expanded"),
        (tree("<not>" * 20_000 + ALL + "</not>" * 20_000), "1,000 levels"),
        ("<html/>", "not <opsa-mef>"),
        ("<opsa-mef/>", "defines no gate"),
    ],
    ids=lambda value: value[:25] if len(value) < 60 else "",
)
def test_what_cannot_be_read_is_refused_by_name(path, text, message):
    with pytest.raises(br.DataError, match=message):
        read(path, text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_marked_encodings(path, encoding):
    text = SAMPLE.decode().replace(' encoding="UTF-8"', "").replace("valve", "válvula")
    assert read(path, text.encode(encoding)).failure_probabilities["válvula"] == 0.01


def test_a_declared_multi_byte_encoding(path):
    text = SAMPLE.decode().replace("UTF-8", "Shift_JIS").replace("valve", "弁")
    assert read(path, text.encode("shift_jis")).failure_probabilities["弁"] == 0.01


@given(st.integers(0, len(SAMPLE.rstrip()) - 1))
def test_a_truncated_file_is_refused(path, length):
    with pytest.raises(br.BayesrelError):
        read(path, SAMPLE[:length])


@pytest.mark.filterwarnings("ignore::bayesrel.BayesrelWarning")
@settings(max_examples=300)
@given(
    st.integers(0, len(SAMPLE) - 1),
    st.integers(0, 40),
    st.binary(max_size=4) | st.sampled_from(SAMPLE.splitlines()),
)
def test_damage_gives_a_tree_or_a_bayesrel_error(path, start, length, patch):
    try:
        chance = read(path, SAMPLE[:start] + patch + SAMPLE[start + length :]).failure_probability()
    except br.BayesrelError:
        return
    assert 0 <= chance <= 1
