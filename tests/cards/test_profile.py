import msgspec
import pytest

from cardsys.cards.errors import Malformed
from cardsys.cards.profile import Profile, read_profile


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gb18030"])
def test_a_file_names_only_what_differs_even_as_notepad_saves_it(tmp_path, encoding):
    path = tmp_path / "profile.toml"
    path.write_text('# 卡片参数\r\n[rfidsim]\r\nenterprise_prefix = "123456"\r\n', encoding=encoding)
    usual = Profile()
    assert read_profile(path) == Profile(rfidsim=msgspec.structs.replace(usual.rfidsim, enterprise_prefix="123456"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"[mifare", "line 1|end of document"),
        (b"[desfire]", "desfire"),
        (b"[fmcos]\ncolour = 1", "colour"),
        (b"[rfidsim]\nenterprise_prefix = 1", "enterprise_prefix"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(tmp_path, content, cause):
    path = tmp_path / "profile.toml"
    path.write_bytes(content)
    with pytest.raises(Malformed, match=f"profile.toml is no card profile .*({cause})"):
        read_profile(path)
