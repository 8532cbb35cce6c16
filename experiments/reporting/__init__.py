"""From statistics to the console, figures, HTML, LaTeX and MATLAB."""
