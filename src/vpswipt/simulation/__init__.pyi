from .describe.scenario import Scenario as Scenario
from .execute.run import RunInterrupted as RunInterrupted
from .execute.run import simulate as simulate
from .store.file import load_results as load_results
