core_tests += ['studies/mind/test_crowd', 'studies/mind/test_discs', 'studies/mind/test_genes',
               'studies/mind/test_mind', 'studies/mind/test_theory']
