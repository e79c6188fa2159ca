"""Mathematics for people: `.epi` formulas become one tree of boxes, which is written as MathML or TeX."""
