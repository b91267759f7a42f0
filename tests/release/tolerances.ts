/**
 * Calls whose last digits depend on where an iteration stops, and so on rounding. All others are held to 1e-9, and so
 * is every saved model, since opening one solves nothing.
 */
const LOOSER = [
  // Derivatives by central differences keep about half of the digits.
  [/mEstimator/, 1e-6],
  // A likelihood is flat at its maximum, so a search by its values places that to about half of the digits.
  [/cvBlup|fit: gaussianProcess$|members of gaussianProcess|twinGaussianProcess/, 1e-6],
  // These alternate between the coefficients and a scale or a correlation, until the change is small.
  [/huber|\bgee\b|planSubsample|subsample plan/, 1e-6],
  // The hinge is smoothed down to a width of 1e-7, and warm-started refits stop early.
  [/hinge|selectStableClassifier/, 1e-5],
];

export function toleranceOf(name) {
  if (name.startsWith("saved model")) return 1e-9;
  return LOOSER.find(([pattern]) => pattern.test(name))?.[1] ?? 1e-9;
}
