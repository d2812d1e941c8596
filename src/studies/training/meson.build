core_sources += files(
  'agent.c', 'checks.c', 'es_trainer.c', 'frozen_policy.c', 'kept_policies.c', 'pointer_net.c',
  'policy_choice.c', 'rpo_trainer.c', 'train_loop.c',
)
wide_sources += files('pointer_net_kernel.c')
