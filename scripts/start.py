"""Sets the project up, and starts the dashboard. Any arguments go to `ipca`."""

import sys

from environment import hand_over, prepare

if __name__ == "__main__":
    hand_over(prepare("requirements.txt"), "-m", "ipca_core", *sys.argv[1:])
