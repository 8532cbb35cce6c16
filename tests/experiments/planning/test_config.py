"""Bad input, and the shipped configs. None of this starts Ray."""

import pytest
import yaml
from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf

import pinch
from experiments.planning import schema
from experiments.planning.arguments import for_hydra
from experiments.planning.components import Builder
from experiments.planning.expansion import make_plan
from pinch.names import SCHEMES, SERVICES, SOLVERS
from tests.experiments.commands import FORMAT_1, ROOT, run


def planned(*overrides):
    schema.register()
    with initialize_config_dir(str(ROOT / "conf"), version_base="1.3"):
        composed = compose("config", [*overrides, "name=test"])
    return make_plan(OmegaConf.to_object(composed), Builder([]), [])


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("scheme=[proposed,best]", "scheme/best"),
        ("solver.start=random", "solver.paper.start"),
        ("+solver.fast.speed=2", "speed"),
        ("realizations=many", "realizations"),
        ("realizations=-1", "realizations"),
        ("realizations=100000000", "5,000,000"),
        ("scenario.length_m=-5", "scenario.length_m"),
        ("scenario.height_m=nan", "scenario.height_m"),
        ("axes.power_dbm=[0,nan]", "power_dbm"),
        ("placement.users=0", "placement.users"),
        ("scenario.min_spacing_m=25", "do not fit"),
        ("axes.colour=[1]", "axes.colour"),
        ("scenario.noise_dbm=[-90,-80]", "noise_dbm"),
        ("solver=paper scenario.site_pitch_m=1", "site_pitch_m"),
        ("placement=file placement.path=missing.csv", "missing.csv"),
        ("output_dir=taken/summary.csv/out", "not writable"),
        ("output_dir=taken", "already holds summary.csv"),
        ("tracking.uri=sqlite:///:memory:", "would be lost"),
        ("realisations=5", "did you mean realizations"),
        ("scenario.antenas=4", "did you mean scenario.antennas"),
        ("service=unicats", "did you mean unicast"),
        ("service=unicast objective=sumrate", "did you mean sum_rate"),
        ("service=unicast scheme=no_beamforming", "no meaning"),
        ("service=unicast scheme=zero_forcing", "a waveguide for each user"),
        ("service=noma scheme=dedicated", "unicast and multigroup alone"),
        ("service=tdma solver=paper", "any service but broadcast"),
        ("service=multigroup service.multigroup.groups=[0,1]", "lists 2 for 5 users"),
        ("scenario.obstacles=[{x_m:[0,40],y_m:[0,40]}]", "no room for a user"),
        ("tracking.uri=sqlite://", "would be lost"),
        ("tracking.uri=sqlite:///file:a?mode=memory&uri=true", "would be lost"),
        ("--multirun hydra/launcher=joblib seed=1,2", "hydra/launcher"),
        ("hydra.run.dir=a output_dir=b", "both set"),
        ("hydra.run.dir=taken", "already holds summary.csv"),
        ("axes.power_dbm=range(0,1000000000)", "larger steps"),
        ("scheme=[proposed", "scheme=[proposed"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(tmp_path, arguments, named):
    (tmp_path / "taken").mkdir()
    (tmp_path / "taken/summary.csv").write_text("mine")
    output = run("sweep", *arguments.split(), cwd=tmp_path, status=2)
    assert output.startswith("error: ")
    assert named in output
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["summary.csv", "taken"]
    assert (tmp_path / "taken/summary.csv").read_text() == "mine"


def test_help_shows_groups_and_examples_without_heavy_imports(tmp_path):
    output = run("sweep", "--help", cwd=tmp_path, env={"PYTHONPROFILEIMPORTTIME": "1"}, fresh=True)
    imported = {line.rpartition("|")[2].strip() for line in output.splitlines()}
    assert "hydra" in imported
    assert not imported & {"ray", "mlflow", "cvxpy", "numba", "pandas", "matplotlib"}
    assert "solver: elementwise, fast, paper, swarm, thorough" in output
    assert output.count("pinch sweep") == 5


def test_the_yaml_files_say_what_the_names_mean_in_python():
    for group, named in (("scheme", SCHEMES), ("solver", SOLVERS)):
        configs = [yaml.safe_load(path.read_text()) for path in (ROOT / "conf" / group).iterdir()]
        assert {name: Builder([]).build(group, c[name]) for c in configs for name in c} == named
    for path in (ROOT / "conf/scenario").iterdir():
        assert pinch.Scenario(**yaml.safe_load(path.read_text())) == pinch.Scenario.preset(
            path.stem
        )


def test_a_dry_run_counts_and_estimates(tmp_path):
    output = run("sweep", "dry_run=true", "scheme=[single,naive]", "axes.users=[2,3]", cwd=tmp_path)
    assert "4,000 solves (4,000 still to do) give 36,000 rows" in output
    assert "Estimated time: 0:0" in output
    assert not list(tmp_path.iterdir())


def test_a_field_set_on_the_command_line_replaces_its_axis(tmp_path):
    output = run("sweep", "dry_run=true", "scheme=single", "scenario.power_dbm=7", cwd=tmp_path)
    assert "give 1,000 rows" in output


@pytest.mark.parametrize("path", sorted((ROOT / "conf/experiment").iterdir()), ids=lambda p: p.stem)
def test_each_experiment_makes_a_plan(path):
    made = planned(f"experiment={path.stem}")
    assert made.axes == yaml.safe_load(path.read_text()).get("axes", {})
    assert made.jobs[0].scheme == "proposed"


def test_the_service_says_whether_each_power_needs_a_solve():
    made = planned("service=[broadcast,noma]", "scheme=single", "axes.power_dbm=[0,10]")
    assert [(job.service, job.solved_dbm, made.powers_of(job)) for job in made.jobs] == [
        ("broadcast", 30, [0, 10]),
        ("noma", 0, [0]),
        ("noma", 10, [10]),
    ]
    assert made.jobs[0].key == planned("scheme=single").jobs[0].key


def test_a_service_brings_schemes_that_suit_it():
    assert "no_beamforming" in planned().names("scheme")
    for name in SERVICES:
        schemes = planned(f"service={name}", "experiment=point").names("scheme")
        assert ("digital_array" in schemes) == (name != "broadcast")


def test_whatever_hydra_can_instantiate_is_a_component():
    builder = Builder([str(ROOT / "tests/experiments/plugins")])
    assert builder.build("placement", {"_target_": "own.Numbered.pair"}).users == 2
    assert builder.build("placement", {"_target_": "own.Numbered", "_args_": [4]}).users == 4
    label = r"\${cost} ${x}"
    assert builder.build("scheme.a", {"_target_": "pinch.Single", "label": label}).label == label
    with pytest.raises(pinch.InputError, match=r"placement\._target_ own\.Gone cannot be imported"):
        builder.build("placement", {"_target_": "own.Gone"})


@pytest.mark.parametrize(
    ("typed", "values"),
    [("range(0,41,10)", [0, 10, 20, 30, 40]), ("range(0,0.3,0.1)", [0, 0.1, 0.2]), ("1,2", [1, 2])],
)
def test_a_range_is_an_axis(typed, values):
    assert planned(*for_hydra([f"axes.power_dbm={typed}"], False)).axes == {"power_dbm": values}


def test_a_folders_own_config_repeats_its_sweep(copied):
    saved = "--config-path", "out", "--config-name", "config", "tracking=none"
    assert f"0 of 72 solves to do, into {copied}/out" in run("sweep", *saved, cwd=copied)
    changed = "output_dir=new", "scheme=single", "scenario.antennas=2", "dry_run=true"
    assert "12 solves (12 still to do) give 24 rows" in run("sweep", *saved, *changed, cwd=copied)
    old = f"--config-path={FORMAT_1}", "--config-name=config.yaml", "dry_run=true"
    assert "12 solves (0 still to do)" in run("sweep", *old, cwd=copied)


def test_settings_work_with_and_without_a_plus_and_a_users_option_wins(tmp_path):
    words = (
        "solver=[fast,paper] solver.fast.restarts=3 +solver.paper.moves_antennas=false --cfg job"
    )
    own = f"--config-dir={ROOT / 'examples'}", "service=secrecy"
    config = yaml.safe_load(run("sweep", *own, *words.split(), cwd=tmp_path))
    assert config["solver"]["fast"]["restarts"] == 3
    assert config["solver"]["paper"]["moves_antennas"] is False
    assert config["service"]["secrecy"]["_target_"] == "secrecy.Secrecy"


def test_a_floor_on_an_axis_gives_broadcast_a_solve_for_each_power():
    plan = planned("scheme=[proposed]", "axes.power_dbm=[0,10]", "+axes.rate_floor=[0,1]")
    assert [(job.solved_dbm, job.derives) for job in plan.jobs] == [
        (30, True),
        (0, False),
        (10, False),
    ]
    assert plan.has_constraints
