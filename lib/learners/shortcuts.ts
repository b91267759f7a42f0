// Filled in with TreeCV and ECV.
export type KernelWalk<Running> = { readonly running?: Running };
export type Bagged<State> = { readonly state?: State };
