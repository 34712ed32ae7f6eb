"""What docker-compose.yml says. No test runs Docker."""

from tests.compose import SERVICES


def test_settings_and_the_backups_volume_reach_every_process():
    for name in "init", "restore", "web", "worker", "beat":
        for setting in "CARDSYS_CLOSE_AT", "CARDSYS_PLAIN_HTTP", "CARDSYS_LANGUAGE":
            assert SERVICES[name]["environment"][setting] == f"${{{setting}:-}}"
        assert "backups:/var/backups/cardsys" in SERVICES[name]["volumes"]


def test_restore_runs_only_when_named_and_without_init():
    assert (SERVICES["restore"]["profiles"], list(SERVICES["restore"]["depends_on"])) == (["restore"], ["postgres"])


def test_postgresql_has_more_shared_memory_than_dockers_default():
    assert SERVICES["postgres"]["shm_size"] == "1gb"
