import { Migration } from '@mikro-orm/migrations';

export class Migration20260101000000_fleet extends Migration {
  override up(): void {
    this.addSql(`create table "company" (
      "id" serial primary key,
      "name" varchar(255) not null constraint "company_name_unique" unique,
      "country" varchar(2) null
    )`);
    this.addSql(`create table "category" (
      "id" serial primary key,
      "name" varchar(255) not null constraint "category_name_unique" unique
    )`);
    this.addSql(`create table "car" (
      "id" serial primary key,
      "model" varchar(255) not null,
      "year" int not null,
      "company_id" int not null constraint "car_company_id_foreign" references "company" on delete cascade,
      "category_ids" text not null default ''
    )`);
    this.addSql('create index "car_company_id_index" on "car" ("company_id")');
  }

  override down(): void {
    this.addSql('drop table "car", "category", "company"');
  }
}
