import type { Flag, Invocation } from "@peipkg/cli"
import type { MediumOptions, System } from "@peipkg/sdk"

export const IMAGE_ANCHORS: Flag = {
  name: "image-anchors",
  value: "FILE",
  help: "The rescue image's anchors (/conf/peipkg/official.anchors)",
}

export function trustOptions({ args }: Invocation): MediumOptions {
  return { anchors: args.all("anchor"), imageAnchors: args.text("image-anchors") }
}

/** The target, with each operation that would reach a repository going to the medium instead. */
export function throughMedium(target: System, directory: string, trust: MediumOptions): System {
  const { media } = target
  return {
    ...target,
    plan: (request, options) => media.plan(directory, request, { ...trust, ...options }),
    change: (request, options) => media.change(directory, request, { ...trust, ...options }),
    rebuild: (options) => media.rebuild(directory, { ...trust, ...options }),
    available: (options) => media.available(directory, { ...trust, ...options }),
    upgradable: (options) => media.upgradable(directory, { ...trust, ...options }),
    search: (term, options) => media.search(directory, term, { ...trust, ...options }),
    // What is installed can be described even if the target is mounted read-only.
    show: async (name, options) =>
      (await target.list(options)).some((each) => each.name === name)
        ? await target.show(name, options)
        : await media.show(directory, name, { ...trust, ...options }),
  }
}
