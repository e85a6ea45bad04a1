declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace
  namespace Purvey {
    /** The sections of the configuration that `purvey types` found. */
    // eslint-disable-next-line @typescript-eslint/no-empty-object-type
    interface Config {}
  }
}

type DeclaredKey<Config> = keyof { [Key in keyof Config as string extends Key ? never : Key]: unknown };

/**
 * The merged configuration: the keys that `Config` declares, and the generated sections for the others. Those stay
 * out of the type of a layer, which may hold only part of a section, or what a schema has yet to convert.
 */
export type WithGenerated<Config> = Config & Omit<Purvey.Config, DeclaredKey<Config>>;
