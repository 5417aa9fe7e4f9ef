// Prints a JSON list of what is wrong with a file. Arguments: asyncapi|dockerfile|keda FILE

import { readFileSync } from "node:fs";

const [kind, path] = process.argv.slice(2);
const checks = {
  async asyncapi() {
    const { Parser, fromFile } = await import("@asyncapi/parser");
    const { diagnostics } = await fromFile(new Parser(), path).parse();
    return diagnostics.filter(({ severity }) => severity <= 1).map(({ message, path }) => `${path.join(".")}: ${message}`);
  },
  async dockerfile() {
    const { validate } = await import("dockerfile-utils");
    return validate(readFileSync(path, "utf8")).map(({ message }) => message);
  },
  async keda() {
    const models = await import("@kubernetes-models/keda/keda.sh/v1alpha1");
    return JSON.parse(readFileSync(path, "utf8")).flatMap((resource) => {
      try {
        new models[resource.kind](resource).validate();
        return [];
      } catch (error) {
        return [error.message];
      }
    });
  },
};
console.log(JSON.stringify(await checks[kind]()));
