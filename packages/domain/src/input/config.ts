import type { EntityManager } from '@mikro-orm/core';
import type { ConfigInput, PluginsConfig } from '@purvey/application';
import { type Locator, type PluginManager, call, maybe, option } from '@purvey/service-manager';
import { Hydrator } from './hydrator.js';
import { Input, type InputServices } from './input.js';
import { type LookupOptions, NoObjectExists, ObjectExists, UniqueObject } from './lookup-validators.js';
import type { MessageTranslator } from '../messages.js';
import { BaseValidator, type Validator } from './validator.js';
import { InputWriter } from './writer.js';

declare module '@purvey/service-manager' {
  interface BuiltInServices {
    validators: PluginManager<Validator>;
    inputs: PluginManager<Input>;
    hydrator: Hydrator;
    inputWriter: InputWriter;
  }
}

declare module '@purvey/application' {
  interface ApplicationConfig {
    /** Validators by name. */
    validators?: PluginsConfig<Validator>;
    /** Inputs by name. */
    inputs?: PluginsConfig<Input<unknown>>;
  }
}

const TRANSLATOR = 'messageTranslator';
const LOOKUP_OPTIONS = ['entity', 'repository', 'fields', 'filters', 'messages', 'message'] as const;

// A recipe rather than a plain factory, so that checking the wiring can see into it.
function lookup(Class: new (options: LookupOptions, em: EntityManager) => Validator) {
  return call(
    (em: EntityManager, ...values: unknown[]) =>
      new Class(Object.fromEntries(LOOKUP_OPTIONS.map((name, i) => [name, values[i]])) as never, em),
    ['entityManager', ...LOOKUP_OPTIONS.map((name) => option(name))],
  );
}

function translatorOf(services: Locator): MessageTranslator | undefined {
  return services.has(TRANSLATOR) ? (services.get(TRANSLATOR) as MessageTranslator) : undefined;
}

function checkValidator(plugin: unknown): void {
  if (typeof (plugin as Partial<Validator> | null)?.validate !== 'function') {
    throw new TypeError('A validator needs a method validate(value, context).');
  }
}

/** Registers the plugin managers `validators` and `inputs`, and the hydrator. */
export const inputConfig: ConfigInput = {
  serviceManager: {
    pluginManagers: {
      validators: { configKey: 'validators', validate: checkValidator },
      inputs: { configKey: 'inputs', instanceOf: Input },
    },
    factories: {
      hydrator: call(
        (em: EntityManager, translator?: MessageTranslator) => new Hydrator(em, translator),
        ['entityManager', maybe(TRANSLATOR)],
      ),
      inputWriter: call(
        (
          em: EntityManager,
          inputs: PluginManager<Input>,
          validators: InputServices['validators'],
          translator?: MessageTranslator,
        ) => new InputWriter(em, inputs, { validators, translator }),
        ['entityManager', 'inputs', 'validators', maybe(TRANSLATOR)],
      ),
    },
  },
  validators: {
    factories: {
      ObjectExists: lookup(ObjectExists),
      NoObjectExists: lookup(NoObjectExists),
      UniqueObject: lookup(UniqueObject),
    },
    // They are nothing without options, so there is no instance to share.
    shared: { ObjectExists: false, NoObjectExists: false, UniqueObject: false },
    initializers: [
      (services: Locator, validator: unknown): void => {
        if (validator instanceof BaseValidator) validator.translator ??= translatorOf(services);
      },
    ],
  },
  inputs: {
    initializers: [
      (services: Locator, input: unknown): void => {
        if (!(input instanceof Input)) return;
        input.connect({ validators: services.get('validators'), translator: translatorOf(services) });
      },
    ],
  },
};
