"""What was released keeps working: the public interface, and the files that users have stored.

Both may grow. When a test here fails, mend the source, and leave released/ and the fixtures alone.
"""

import hashlib
import inspect
import runpy
from pathlib import Path

import pytest

HERE = Path(__file__).parent
RELEASES = sorted(HERE.glob("released/*.txt"))

# Files that a release wrote, by their SHA-256. The tests beside each one open it and check it.
FIXTURES = {
    "adapters/noisyport_gymnasium/fixtures/cartpole-v1.npz": (
        "38664858c0cbbfee0c763ccac2aeb29bc45baf36d63b34932bb06d587c4735c5"
    ),
    "adapters/noisyport_gymnasium/fixtures/release-0.1.0.jsonl": (
        "d9d834b6b8a7a751e5f0b8b1deb1c3ca6868b15ae8bc148d91d640d236a483bf"
    ),
    "adapters/noisyport_gymnasium/fixtures/swingup-v1.npz": (
        "34a908b308e45e358b97bfbf9c09f26db19152db77615cc26a0df1b3166a4b4b"
    ),
    "adapters/noisyport_optuna/fixtures/format-1.journal": (
        "ad918fc989963fee5eeaaaeb6f27249d943a31caa080f27df1b4c0d9d0d417af"
    ),
    "adapters/noisyport_optuna/fixtures/format-1.json": (
        "81cfa915fe35461d4936b32875308835ab9eaa871e3a3053ec7afb2f30d95ddb"
    ),
    "adapters/noisyport_optuna/fixtures/format-2.journal": (
        "a66ae4865b747abe7b0b81033c298193721625b19743bd87f07a19302b51053b"
    ),
    "adapters/noisyport_optuna/fixtures/format-2.json": (
        "c958345d2d07cb01a4de15dcf2b0d0618da12d7b7b7d6b6c4a862aef13a21c0f"
    ),
    "noisyport/journal/version_1.jsonl": (
        "0d817227fb808e6f630bf4b4466cacbd4eae4feabd9dd8f0f91852784c2139b1"
    ),
    "adapters/noisyport_gymnasium/fixtures/cue-v2.npz": (
        "37d647de08bdf56a6d168dd4503432de98b5bbdfb404a4ee7f2b01bf30908f9b"
    ),
    "adapters/noisyport_gymnasium/fixtures/portfolio-1.jsonl": (
        "1ac2f2b0c4ac633712bc0767b26d4add4626cbd634f66edbe5721e82e1af633a"
    ),
    "noisyport/tune/space_version_1.toml": (
        "ff8d60008d52be6b2dfc2b2be0b8ab565787855940f3a1a2142a6ad2446ec81f"
    ),
    "project/released/0.2.0/constraints.csv": (
        "14cbe044ec77d86e45539df2574969a2ac1b834c4dc4517c89a554285af63b41"
    ),
    "project/released/0.2.0/constraints.jsonl": (
        "4369aa6c97ae1e2b2fd88c22f8d70d76b734b01b04455f6d93c547c41ef2fd1b"
    ),
    "project/released/0.2.0/optuna.journal": (
        "848e69d45a28ac4a8adb4761c779dac8629d17c5d0e1336bf591461487a28e21"
    ),
    "project/released/0.2.0/results.json": (
        "b60c2984e998c38a8dd25407f15b2d842aa296828747240decc5ab92eff17062"
    ),
    "project/released/0.1.0.txt": (
        "cd939a4297897a0c8822f65ec47bd6ed13d3b5dceb705d5f7dd47663e9482421"
    ),
    "project/released/0.2.0.txt": (
        "6372ebba6027df55c509da20d87085e3d9881aceb512643976340ad60a01ff89"
    ),
    "noisyport/journal/version_2.jsonl": (
        "22204a7c218ea2418fcc05b4346f373a3f0ba229066f0a75d58fb4bd46c9c375"
    ),
    "noisyport/tune/space_version_2.toml": (
        "7ed08180397cb2cef7b73ff9441633fbb5f4778698af0c108a69a784ba170390"
    ),
    "project/released/0.3.0.txt": (
        "d4e820ca8fd75582050ec75f63fa993b0019e3abe237d3556eef0b696ff9c871"
    ),
    "adapters/noisyport_gymnasium/fixtures/portfolio-2.jsonl": (
        "060dbd4fe1d5e6d0c7d88ebd3294e9164585b2db73eead96342c32263ee08790"
    ),
    "noisyport/front/front-2.jsonl": (
        "eb2c1557dc0492ea85fcc3e66953b3d1b0372a1b85c425a4b3e6d006d4f7cb4f"
    ),
    "noisyport/insight/select_2.jsonl": (
        "40fcd1f0f3c1b2c95e4c758bc64934de154ea70c19b93d3f15ef63846dc7fed7"
    ),
    "noisyport/journal/version_2_instances.jsonl": (
        "2f3a879ae0477d93f9f6c996c2f59f149a8f4bac17b1e66d9f56bba15c706bdc"
    ),
}


def parameters(signature):
    return inspect.signature(eval(f"lambda {signature[1:-1]}: None")).parameters.values()


def takes_every_call(old, new):
    """Whether each call that fits the signature `old` fits `new`, with the same meaning."""
    old, new = list(parameters(old)), list(parameters(new))
    named, kinds = {p.name: p for p in new}, {p.kind for p in new}
    for place, before in enumerate(old):
        now = named.get(before.name)
        if before.kind in (before.VAR_POSITIONAL, before.VAR_KEYWORD):
            kept = before.kind in kinds
        elif before.kind is before.KEYWORD_ONLY:
            kept = now.kind is not now.POSITIONAL_ONLY if now else before.VAR_KEYWORD in kinds
        else:
            kept = now and now.kind in (before.kind, now.POSITIONAL_OR_KEYWORD)
            kept = kept and new.index(now) == place
        if not kept:
            return False
    return required(new) <= required(old)


def required(parameters):
    single = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    return {p.name for p in single if p.default is p.empty}


def breaks(released, interface):
    for line in released:
        name, bracket, rest = line.partition("(")
        if name not in interface:
            yield f"{name} is gone"
        elif bracket and not (
            interface[name] and takes_every_call(bracket + rest, interface[name])
        ):
            yield f"{line} is now {name}{interface[name]}"


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_every_released_name_argument_flag_and_import_still_works(release):
    lines = release.read_text(encoding="utf-8").splitlines()
    imports = [line for line in lines if line.startswith("from ")]
    exec("\n".join(imports), {})
    interface = runpy.run_path(str(HERE / "interface.py"))["interface"]()
    assert list(breaks([line for line in lines if line not in imports], interface)) == []


def test_everything_kept_from_a_release_is_pinned():
    kept = {path for path in HERE.glob("released/**/*") if path.is_file()}
    assert set(RELEASES) <= kept <= {HERE.parent / name for name in FIXTURES}


@pytest.mark.parametrize(
    ("interface", "kept"),
    [
        ({"f": "(a, b=..., *, c=...)", "g": "(x)"}, True),
        ({"f": "(a=..., b=..., new=..., *, newer=..., c=...)"}, True),
        ({"f": "(a, b=..., c=...)"}, True),
        ({"f": "(a, b=..., **options)"}, True),
        ({}, False),
        ({"f": ""}, False),
        ({"f": "(a, b=...)"}, False),
        ({"f": "(renamed, b=..., *, c=...)"}, False),
        ({"f": "(a, new=..., b=..., *, c=...)"}, False),
        ({"f": "(a, *, b=..., c=...)"}, False),
        ({"f": "(a, /, b=..., *, c=...)"}, False),
        ({"f": "(a, b, *, c=...)"}, False),
        ({"f": "(a, b=..., *, c=..., new)"}, False),
    ],
)
def test_the_check_allows_additions_and_nothing_else(interface, kept):
    assert (list(breaks(["f(a, b=..., *, c=...)"], interface)) == []) == kept


@pytest.mark.parametrize("name", FIXTURES)
def test_a_released_fixture_is_as_the_release_wrote_it(name):
    assert hashlib.sha256((HERE.parent / name).read_bytes()).hexdigest() == FIXTURES[name]
