"""What every part of the likelihood builds its terms from."""

from refpts_cli.assessment.state_space.likelihood.fish import Fish
from refpts_cli.assessment.state_space.likelihood.parameters import Parameters
from refpts_cli.assessment.state_space.likelihood.states import States
from refpts_cli.data.observations import StateSpaceData


class Layout:
    """One set of data, with the positions of its states and of the parameters asked for so far.

    In the parts of the likelihood a year, a fleet or an age is its position in the data's tables.
    A state or a parameter is its position in the model's vectors, or UNUSED.
    """

    def __init__(self, data: StateSpaceData) -> None:
        self.data = data
        self.states = States(data)
        self.parameters = Parameters()
        self.fish = Fish(data, self.states)
