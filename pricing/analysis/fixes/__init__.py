"""Finding wrong terms from ANBIMA's figures, and the corrections that explain them.

evidence   ANBIMA's figures of some days, and how far a contract is from them
drafts     a paper's terms with some corrections made
guesses    the corrections worth trying, by subject
search     the smallest correction that reproduces the figures
symptoms   what is known of a paper that nothing explains
services   keeping a search, and accepting its fixes
files      fixes as template files
"""
