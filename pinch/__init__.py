"""Near-optimal designs, with bounds, for pinching antennas on dielectric waveguides.

The names listed here are the public interface; the submodules are not.
"""

from pinch import compatibility
from pinch.bounds.gains import highest_snr
from pinch.evaluation import Evaluations, evaluate_many
from pinch.installed import Installed
from pinch.model.design import Design, InfeasibleDesignError, is_feasible, violations
from pinch.model.draw import Draw
from pinch.model.layout import Port, Waveguide
from pinch.model.propagation import Channel
from pinch.model.scenario import Scenario
from pinch.model.track import Track
from pinch.model.wiring import Wiring
from pinch.placement.base import Placement
from pinch.placement.drawn import ClusteredPlacement, LinePlacement, UniformPlacement
from pinch.placement.file import FilePlacement
from pinch.placement.given import GivenPlacement
from pinch.placement.reading.numeric import read_table
from pinch.placement.track_file import TrackFile
from pinch.placement.walking import WalkingPlacement
from pinch.problem import Problem
from pinch.schemes.arrays import Array, DigitalArray, Distributed, HybridArray
from pinch.schemes.base import Scheme
from pinch.schemes.line_of_sight import LineOfSight
from pinch.schemes.paper import Conventional, Ideal, Naive, NoBeamforming, Single
from pinch.schemes.precoders import Dedicated, ZeroForcing
from pinch.schemes.robust import Robust
from pinch.schemes.selection import Selection
from pinch.services.base import Metric, Service
from pinch.services.broadcast import Broadcast
from pinch.services.catalogue.harvesting import Harvesting
from pinch.services.catalogue.rate_splitting import RateSplitting
from pinch.services.catalogue.secrecy import Secrecy
from pinch.services.catalogue.sensing import Sensing
from pinch.services.multigroup import Multigroup, Unicast
from pinch.services.noma import Noma
from pinch.services.rates import RateService
from pinch.services.tdma import Tdma
from pinch.services.uplink import Uplink
from pinch.services.variables import Choice, Variable
from pinch.solution import Solution
from pinch.solution_over_time import SolutionOverTime
from pinch.solvers.base import BlockDescent, Run, Solver, Step
from pinch.solvers.elementwise import ElementwiseSolver
from pinch.solvers.fast import FastSolver
from pinch.solvers.paper.solver import PaperSolver
from pinch.solvers.swarm import SwarmSolver
from pinch.solving import (
    check_solvable,
    compile_kernels,
    evaluate,
    kernel_cache,
    measure_names,
    solve,
)
from pinch.validation import InputError, LimitError

__version__ = "0.4.0"
compatibility.install()

__all__ = [
    "Array",
    "BlockDescent",
    "Broadcast",
    "Channel",
    "Choice",
    "ClusteredPlacement",
    "Conventional",
    "Dedicated",
    "Design",
    "DigitalArray",
    "Distributed",
    "Draw",
    "ElementwiseSolver",
    "Evaluations",
    "FastSolver",
    "FilePlacement",
    "GivenPlacement",
    "Harvesting",
    "HybridArray",
    "Ideal",
    "InfeasibleDesignError",
    "InputError",
    "Installed",
    "LimitError",
    "LineOfSight",
    "LinePlacement",
    "Metric",
    "Multigroup",
    "Naive",
    "NoBeamforming",
    "Noma",
    "PaperSolver",
    "Placement",
    "Port",
    "Problem",
    "RateService",
    "RateSplitting",
    "Robust",
    "Run",
    "Scenario",
    "Scheme",
    "Secrecy",
    "Selection",
    "Sensing",
    "Service",
    "Single",
    "Solution",
    "SolutionOverTime",
    "Solver",
    "Step",
    "SwarmSolver",
    "Tdma",
    "Track",
    "TrackFile",
    "Unicast",
    "UniformPlacement",
    "Uplink",
    "Variable",
    "WalkingPlacement",
    "Waveguide",
    "Wiring",
    "ZeroForcing",
    "check_solvable",
    "compile_kernels",
    "evaluate",
    "evaluate_many",
    "highest_snr",
    "is_feasible",
    "kernel_cache",
    "measure_names",
    "read_table",
    "solve",
    "violations",
]
