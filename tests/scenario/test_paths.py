import pytest


@pytest.mark.parametrize("name", ["~$edges.csv", "~edges.csv"])
def test_a_tilde_that_names_no_user_is_part_of_the_file_name(cli, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text(f"protocol.name = 'none'\ntopology.path = '{name}'")
    ways = [(), ("--set", f"topology.path={name}")]
    for way in ways:
        assert f"{name}: there is no such file" in cli("run", "s.toml", *way).err
    (tmp_path / name).write_text("i,j\na,b\nb,c\n")
    for way in ways:
        assert cli("run", "s.toml", *way, "--json").json["nodes"] == 3
