export { loadModel, type LoadOptions, parseModel, saveModel, stringifyModel } from "./saved_model.ts";
