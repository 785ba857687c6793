"""python -m gpugrasp"""

from gpugrasp.cli import main

if __name__ == "__main__":
    main()
