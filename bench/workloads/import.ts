import type { Loaded, Workload } from "../workload.ts";

export default {
  goal: "4× importing pandas and scikit-learn's models, with a warm cache",
  peer: "imports.py",
  async load(_scale, folder): Promise<Loaded> {
    await Deno.writeTextFile(`${folder}/empty.ts`, "export {};");
    await Deno.writeTextFile(`${folder}/import.ts`, `import "${import.meta.resolve("../../mod.ts")}";`);
    const start = async (script: string): Promise<Record<string, number>> => {
      const { code } = await new Deno.Command(Deno.execPath(), { args: ["run", script], cwd: folder }).output();
      return { "exit code": code };
    };
    await start("import.ts");
    return {
      size: "a script that imports mod.ts; the base is an empty one",
      run: () => start("import.ts"),
      answer: (outcome) => outcome as Record<string, number>,
      baseline: () => start("empty.ts"),
    };
  },
} satisfies Workload;
