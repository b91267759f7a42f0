"""One fit with the Gaussian kernel."""
import sklearn
from harness import array, report, settings
from sklearn.kernel_ridge import KernelRidge

columns = settings["columns"]
x, y = array("x", columns), array("y")
test_x, test_y = array("testX", columns), array("testY")
gamma = 1 / (2 * settings["bandwidth"] ** 2)
report(
    [lambda: KernelRidge(alpha=settings["lambda"], kernel="rbf", gamma=gamma).fit(x, y)],
    lambda model: {"test error": ((model.predict(test_x) - test_y) ** 2).mean()},
    f"scikit-learn {sklearn.__version__}",
)
