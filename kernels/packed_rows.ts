// AssemblyScript. Products of one packed row with a vector. Pointers and lengths are in bytes.

export { addScaled, centerRows, dot } from "./shared/vectors";
