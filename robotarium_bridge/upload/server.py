"""What the Robotarium's server offers a script."""

import sys

LONGEST_RUN = 900.0  # s, with the drive to the start

# The import names of libraries.txt in robotarium/robotarium_python_simulator, of April 2026.
_INSTALLED = """
    PIL certifi charset_normalizer cloudpickle cmake contourpy cuda cv2 cvxopt cycler dateutil
    exceptiongroup filelock fontTools fsspec functorch graphviz gtsam gym gym_notices idna
    importlib_metadata iniconfig jinja2 joblib kiwisolver lit markupsafe matplotlib mpl_toolkits
    mpmath networkx numpy nvidia owncloud packaging pendulum pluggy pygments pylab pyparsing pytest
    pytzdata requests scipy shapely six sklearn sympy threadpoolctl tomli torch torchaudio
    torchvision triton typing_extensions tzdata urllib3 yaml zipp
"""
_NEWER_PYTHON = {"annotationlib", "compression", "tomllib"}  # the server has 3.10

LIBRARIES = frozenset({"rps", *_INSTALLED.split()} | (sys.stdlib_module_names - _NEWER_PYTHON))
