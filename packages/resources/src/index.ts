export type { Action, ActionConfig, ResourceConfig } from './config.js';
export { resourcesModule } from './module.js';
export type { OpenApiConfig } from './openapi/document.js';
export { openApiModule } from './openapi/module.js';
export type { Item } from './presenter.js';
export { Resource } from './resource.js';
